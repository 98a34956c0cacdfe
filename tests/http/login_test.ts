import assert from "node:assert/strict";
import { sharedGateway } from "../support/gateway.ts";
import { startOidcProvider } from "../support/oidc_provider.ts";
import { kubectlTest, startPostern } from "../support/process.ts";
import { ACCOUNTS, answerSignIn, newPerson, SIGN_IN_POLICIES } from "../support/sign_in.ts";
import { waitFor } from "../support/wait.ts";

let provider;
const gw = sharedGateway(async () => {
  provider = await startOidcProvider({ accounts: ACCOUNTS, tls: true });
  return {
    policies: SIGN_IN_POLICIES,
    files: { "issuer-ca.pem": provider.ca },
    deploy: { issuers: [{ ...provider.issuer, ca_file: "issuer-ca.pem", mfa: { acr_values: "gold" } }] },
  };
});
Deno.test.afterAll(() => provider.stop());

const EXPIRED = { renewAt: 0, expires: 0 };
const deletePod = (
  context,
) => ["--context", context, "delete", "--raw", `${gw.route(context)}/api/v1/namespaces/a/pods/b`];
const sentAs = () => [...gw.origin.last.values("impersonate-user"), ...gw.origin.last.values("impersonate-group")];
const countOf = (grant) => provider.grants.filter((served) => served === grant).length;

async function signedIn(user, answers = {}) {
  const person = newPerson(gw);
  const result = await answerSignIn(person.startLogin(["--port", "0"]), provider, { user, ...answers });
  assert.equal(result.code, 0, result.stderr);
  return Object.assign(person, { result });
}

kubectlTest("after login with a browser, kubectl is the next thing to type, until logout", async () => {
  using ben = await signedIn("ben");
  assert.match(ben.result.page, /You are signed in/);
  assert.equal(ben.result.address.searchParams.get("code_challenge_method"), "S256");
  assert.match(ben.result.stdout, /User: +ben\nRoles: +dev, hourly\nClusters: +qa, staging/);
  assert.equal(ben.kubeconfig()["current-context"], "qa");
  assert.equal(ben.kubeconfig().users.length, 1);

  const version = await ben.kubectl(["api-versions"]);
  assert.deepEqual(sentAs().slice(0, 2), ["ben", "developers"], version.stderr);
  const logins = ben.path(".config/postern/logins");
  assert.equal(Deno.statSync(logins).mode & 0o777, 0o700);
  for (const { name } of Deno.readDirSync(logins)) assert.equal(Deno.statSync(`${logins}/${name}`).mode & 0o777, 0o600);

  assert.equal((await ben.postern(["logout"])).code, 0);
  assert.match((await ben.kubectl(deletePod("qa"))).stderr, /Not signed in. Run: postern login https:/);
});

Deno.test("twenty plugins at once spend the rotating refresh token once", async () => {
  using ben = await signedIn("ben");
  const before = [ben.age(EXPIRED).refreshToken, countOf("refresh_token")];
  const runs = await Promise.all(Array.from({ length: 20 }, () => ben.postern(["credential", "--server", gw.url])));
  assert.deepEqual(runs.map(({ code, stderr }) => [code, stderr]), Array(20).fill([0, ""]));
  assert.equal(countOf("refresh_token"), before[1] + 1);
  assert.notEqual(ben.saved().refreshToken, before[0]);
  for (const { status } of runs.map(({ stdout }) => JSON.parse(stdout))) {
    assert.equal(status.token, ben.saved().token);
    assert.ok(
      Date.now() < Date.parse(status.expirationTimestamp) &&
        Date.parse(status.expirationTimestamp) < ben.saved().expires,
    );
  }

  ben.age(EXPIRED);
  assert.equal(JSON.parse((await ben.postern(["status", "--format=json"])).stdout).user, "ben");
  assert.equal(countOf("refresh_token"), before[1] + 2);
});

Deno.test("an issuer that is down ends no login, and a refused refresh token asks for a new one", async () => {
  using ben = await signedIn("ben");
  const credential = () => ben.postern(["credential", "--server", gw.url]);
  provider.settings.isDown = true;
  try {
    ben.age({ renewAt: 0 });
    assert.equal(JSON.parse((await credential()).stdout).status.token, ben.saved().token);
    ben.age(EXPIRED);
    assert.match((await credential()).stderr, /^ERROR: Cannot sign in at .* answered 503/);
  } finally {
    provider.settings.isDown = false;
  }
  assert.equal((await credential()).code, 0);
  ben.age({ ...EXPIRED, refreshToken: "revoked" });
  assert.partialDeepStrictEqual(await credential(), {
    code: 1,
    stdout: "",
    stderr: `ERROR: Your login has expired. Run: postern login ${gw.url}\n`,
  });
});

kubectlTest("kubectl steps up for a cluster that wants MFA, once", async () => {
  using ana = await signedIn("ana");
  const unattended = await ana.kubectl(deletePod("prod"));
  assert.match(unattended.stderr, /postern login \S+ --mfa[^]*Forbidden/);
  assert.equal(gw.origin.requests.length, 0);

  const stepUp = await answerSignIn(ana.startKubectl(deletePod("prod")), provider, { user: "ana", mfa: true });
  assert.equal(stepUp.code, 0, stepUp.stderr);
  assert.deepEqual(["max_age", "acr_values"].map((name) => stepUp.address.searchParams.get(name)), ["0", "gold"]);
  assert.deepEqual([sentAs()[0], sentAs().includes("operators")], ["ana", true]);
  assert.partialDeepStrictEqual(await ana.kubectl(deletePod("prod")), { code: 0, stderr: "" });
  assert.equal((await gw.kube("qa", "GET /version", { token: ana.saved().mfaTokens[0].token })).status, 403);
});

Deno.test("a sign-in that is declined says so, and saves nothing", async () => {
  using ana = newPerson(gw);
  const login = ana.startLogin(["--port", "0"]);
  const [, address] = await login.printed(/^ {2}(https:\S+)\n/m, "stderr");
  const stray = await fetch(`${new URL(address).searchParams.get("redirect_uri")}?state=other&code=x`);
  assert.deepEqual([stray.status, /Not found/.test(await stray.text())], [404, true]);
  const result = await answerSignIn(login, provider, { decline: true });
  assert.equal(result.code, 1);
  assert.match(result.stderr, /the sign-in was declined/);
  assert.equal(ana.saved(), undefined);
});

Deno.test("the plugin has the user sign in afresh once the gateway refuses the login", async () => {
  using ben = await signedIn("ben");
  // As when the issuer's key has gone: the token is refused, and no refresh helps.
  ben.age({ token: await gw.issuer.token({ sub: "ben" }), refreshToken: undefined });
  const plugin = startPostern(["credential"], { home: ben.dir, env: { BROWSER: "none" } });
  const { stdout, address } = await answerSignIn(plugin, provider, { user: "ben" });
  assert.equal(address.searchParams.get("max_age"), "0");
  assert.equal((await gw.request("GET", "/v1/whoami", { token: JSON.parse(stdout).status.token })).json.user, "ben");
});

Deno.test("login opens the browser, and asks again when the session at the issuer is older than the roles allow", async () => {
  using ben = newPerson(gw);
  const BROWSER = ben.write("browser", `#!/bin/sh\necho "$1" >> "$HOME/opened"\n`, 0o700);
  ben.write("opened", "");
  const login = ben.login(["--port", "0"], { env: { BROWSER } });
  const opened = (index) => waitFor(() => Deno.readTextFileSync(ben.path("opened")).split("\n").slice(0, -1)[index]);
  await provider.signIn(await opened(0), { user: "ben", secondsAgo: 7200 });
  assert.equal(new URL(await opened(1)).searchParams.get("max_age"), "0");
  await provider.signIn(await opened(1), { user: "ben" });
  assert.match((await login).stdout, /User: +ben/);
});
