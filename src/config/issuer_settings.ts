import type { Issuer } from "./deployment.ts";
import type { DeploymentFile } from "./deployment_schema.ts";
import { parseKeySet } from "./key_set_file.ts";
import type { SettingsReader } from "./settings_reader.ts";
import { readSmallFile } from "./small_file.ts";

type Written = DeploymentFile["issuers"][number];

const GITHUB_ACTIONS = "https://token.actions.githubusercontent.com";

export function readIssuers(written: readonly Written[], reader: SettingsReader): Issuer[] {
  const issuers = written.map((issuer, index) => readIssuer(issuer, index === 0, reader.within(index)));
  issuers.forEach((issuer, index) => checkIsDistinct(issuer, issuers.slice(0, index), reader.within(index)));
  return issuers;
}

function readIssuer(written: Written, isFirst: boolean, reader: SettingsReader): Issuer {
  const { name, issuer, client_id: clientId, jwks_url: jwksUrl, allow_http: allowHttp, mfa, scopes } = written;
  const audiences = [written.audience].flat();
  const jwksFile = written.jwks_file && reader.path(written.jwks_file);
  const require = new Map(
    Object.entries(written.require).map(([claim, values]) => [claim, [values].flat().map(String)]),
  );

  // With keys of its own and no sign-in, `issuer` is only a name, and nobody contacts it.
  if (clientId || !(jwksFile || jwksUrl)) reader.url("issuer", issuer, { allowHttp });
  if (jwksUrl) reader.url("jwks_url", jwksUrl, { allowHttp, allowQuery: true });
  if (jwksFile && jwksUrl) reader.fail("jwks_url", "Give jwks_file or jwks_url, not both");
  if (jwksFile) reader.attempt("jwks_file", () => checkKeyFile(jwksFile));
  if (written.client_secret_env && !clientId) reader.fail("client_secret_env", "A client secret needs a client_id");
  if (issuer === GITHUB_ACTIONS && require.size === 0) {
    reader.fail(
      "issuer",
      'Every repository on GitHub can get a token from this issuer. Add, say, require: { repository_owner_id: "123" }',
    );
  }
  return {
    name,
    issuer,
    audiences,
    jwksFile,
    jwksUrl,
    ca: reader.certificates("ca_file", written.ca_file),
    allowHttp,
    clientId,
    clientSecret: reader.variable("client_secret_env", written.client_secret_env),
    scopes: scopes && [...new Set(["openid", ...scopes])],
    usernameClaim: written.username_claim,
    usernamePrefix: written.username_prefix ?? (isFirst ? "" : `${name}:`),
    require,
    mfa: { claim: mfa.claim, values: mfa.values, acrValues: mfa.acr_values },
  };
}

function checkKeyFile(path: string): void {
  const text = readSmallFile(path);
  try {
    if (parseKeySet(text).length === 0) throw new Error("it has no public RSA, EC or OKP signing key");
  } catch (error) {
    throw new Error(`Cannot use ${path}: ${(error as Error).message}`);
  }
}

function checkIsDistinct(issuer: Issuer, earlier: readonly Issuer[], reader: SettingsReader): void {
  if (earlier.some(({ name }) => name === issuer.name)) {
    reader.fail("name", `Two issuers are named "${issuer.name}". Give each a name of its own`);
  }
  const twin = earlier.find((other) =>
    other.issuer === issuer.issuer && other.audiences.some((audience) => issuer.audiences.includes(audience))
  );
  if (twin) {
    reader.fail("audience", `Issuer "${twin.name}" already takes these tokens. Use another audience, or merge the two`);
  }
}
