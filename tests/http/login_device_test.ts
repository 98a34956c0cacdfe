import assert from "node:assert/strict";
import { sharedGateway } from "../support/gateway.ts";
import { startOidcProvider } from "../support/oidc_provider.ts";
import { ACCOUNTS, answerSignIn, newPerson, SIGN_IN_POLICIES } from "../support/sign_in.ts";

const SECRET = "a secret: with+signs/and%more";
let provider;
const gw = sharedGateway(async () => {
  provider = await startOidcProvider({ accounts: ACCOUNTS, clientSecret: SECRET });
  return {
    policies: SIGN_IN_POLICIES,
    env: { CLIENT_SECRET: SECRET },
    deploy: { issuers: [{ ...provider.issuer, client_secret_env: "CLIENT_SECRET" }] },
  };
});
Deno.test.afterAll(() => provider.stop());

Deno.test("the device flow and a refresh work for a client whose secret stays on the gateway", async () => {
  using ben = newPerson(gw);
  const result = await answerSignIn(ben.startLogin(["--device"]), provider, { user: "ben" });
  assert.match(result.stdout, /User: +ben/, result.stderr);
  ben.age({ renewAt: 0, expires: 0 });
  assert.equal((await ben.postern(["credential"])).code, 0);
  assert.deepEqual(provider.grants.slice(-2), ["urn:ietf:params:oauth:grant-type:device_code", "refresh_token"]);
  assert.ok(!JSON.stringify([ben.saved(), (await gw.request("GET", "/v1/login")).json, gw.logs]).includes(SECRET));
});

Deno.test("so does the code flow", async () => {
  using ana = newPerson(gw);
  const result = await answerSignIn(ana.startLogin(["--port", "0", "--cluster", "staging"]), provider, { user: "ana" });
  assert.match(result.stdout, /User: +ana/, result.stderr);
  assert.equal(ana.kubeconfig()["current-context"], "staging");
});

Deno.test("the gateway lends the secret only to what the command line does", async () => {
  const headers = { "content-type": "application/x-www-form-urlencoded" };
  const call = (fields, issuer = "corp") =>
    gw.request("POST", `/v1/login/${issuer}/token`, { headers, body: String(new URLSearchParams(fields)) });
  const code = {
    grant_type: "authorization_code",
    code: "c",
    code_verifier: "v".repeat(43),
    redirect_uri: "http://127.0.0.1:1/callback",
  };
  assert.equal((await call(code)).json.error, "invalid_grant");
  assert.equal((await call(code, "other")).status, 404);
  const refused = [
    [{ grant_type: "client_credentials" }, /Only the authorization code/],
    [{ ...code, code_verifier: "" }, /"code_verifier" is missing/],
    [{ ...code, redirect_uri: `${gw.url}/callback` }, /loopback address/],
  ];
  for (const [fields, message] of refused) assert.match((await call(fields)).json.error.message, message);
});
