import assert from "node:assert/strict";
import { createLocalJWKSet, jwtVerify } from "jose";
import { sharedGateway } from "../support/gateway.ts";
import { SIGN_IN_POLICIES } from "../support/sign_in.ts";

const gw = sharedGateway({ policies: SIGN_IN_POLICIES });
const POD = "GET /api/v1/namespaces/a/pods/b";
const secondsAgo = (seconds) => Math.floor(Date.now() / 1000) - seconds;
const signIn = (claims) =>
  gw.issuer.token({ sub: "ana", groups: ["k8s-dev", "k8s-sre"], amr: ["otp"], auth_time: secondsAgo(0), ...claims });
const exchange = (token, cluster = "prod") => gw.request("POST", "/v1/mfa-tokens", { token, json: { cluster } });

Deno.test("an MFA token opens the one cluster, and a lock on the original's id ends it", async () => {
  const original = await signIn({ jti: "first" });
  assert.equal((await gw.kube("prod", POD, { token: original })).status, 403);
  const { status, json: { token } } = await exchange(original);
  assert.equal(status, 201);
  assert.equal((await gw.kube("prod", POD, { token })).status, 200);
  assert.equal((await gw.kube("qa", POD, { token })).status, 403);
  assert.match((await exchange(token, "qa")).json.error.message, /pinned/);

  await gw.context.store.locks.create({ target: { token_id: "first" }, message: "stolen", author: "admin" });
  assert.match((await gw.kube("prod", POD, { token })).json.message, /stolen/);
});

Deno.test("only a fresh sign-in with a second factor gets an MFA token", async () => {
  const lacking = [{ amr: ["pwd"] }, { auth_time: secondsAgo(301) }, { auth_time: undefined }];
  for (const token of [await gw.token("local"), ...await Promise.all(lacking.map(signIn))]) {
    assert.partialDeepStrictEqual(await exchange(token), { status: 403, json: { error: { code: "mfa_required" } } });
  }
  assert.equal((await exchange(undefined)).status, 401);
});

Deno.test("a 12 KB token is exchanged, and its MFA token works", async () => {
  const original = await signIn({ groups: ["k8s-sre", ...Array.from({ length: 240 }, () => crypto.randomUUID())] });
  assert.ok(original.length > 12 * 1024);
  assert.equal((await gw.kube("prod", POD, { token: (await exchange(original)).json.token })).status, 200);
});

Deno.test("the published keys verify assertions, and none of the gateway's own tokens", async () => {
  const { issuer, jwks_uri } = (await gw.request("GET", "/.well-known/openid-configuration")).json;
  const keys = createLocalJWKSet((await gw.request("GET", new URL(jwks_uri).pathname)).json);
  const assertion = await gw.context.signer.assertion("us", "local", []);
  assert.equal((await jwtVerify(assertion, keys, { issuer })).payload.iss, gw.url);
  await assert.rejects(jwtVerify(await gw.token("local"), keys), { code: "ERR_JWKS_NO_MATCHING_KEY" });
  assert.equal((await gw.request("GET", "/v1/whoami", { token: assertion })).status, 401);
});
