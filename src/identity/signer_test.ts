import assert from "node:assert/strict";
import { createLocalJWKSet, decodeProtectedHeader, jwtVerify } from "jose";
import { identityFixture, START } from "../../tests/support/identity_fixture.ts";
import { newIssuerKey, startKeyServer } from "../../tests/support/key_server.ts";
import { loadBundle } from "../policy/bundle.ts";
import { meetsSessionMfa } from "./identity.ts";
import { generateKeys, PUBLISH_AHEAD, withMissingKeys, withRotatedKeys } from "./signing_key.ts";
import { userOf } from "./user.ts";

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;
const PROD = { site: "main", cluster: "prod" };
const key = await newIssuerKey("one");
const kidOf = (token) => decodeProtectedHeader(token).kid;
const bundle = loadBundle([{
  path: "all.json",
  text: [
    { kind: "role", version: "v7", metadata: { name: "admin" }, spec: {} },
    { kind: "role", version: "v7", metadata: { name: "dev" }, spec: {} },
    { kind: "user", version: "v2", metadata: { name: "ana" }, spec: { roles: ["admin"] } },
    {
      kind: "oidc",
      version: "v3",
      metadata: { name: "corp" },
      spec: { claims_to_roles: [{ claim: "groups", value: "dev", roles: ["dev"] }] },
    },
  ].map((document) => JSON.stringify(document)).join("\n---\n"),
}]);

Deno.test("a local token has its user's roles, its pins and its id, on this gateway only", async () => {
  using f = await identityFixture();
  const { token, tokenId } = await f.signer.localToken({ user: "ana", ttl: MINUTE, cluster: "prod" });
  const identity = await f.authenticator.verify(token);
  assert.partialDeepStrictEqual(identity, {
    user: "ana",
    issuer: undefined,
    tokenId,
    expires: START + MINUTE,
    pins: PROD,
    mfa: false,
  });
  assert.deepEqual(userOf(identity, bundle).roles, ["admin"]);
  assert.deepEqual(userOf({ ...identity, user: "gone" }, bundle).roles, []);
  using elsewhere = await identityFixture();
  await assert.rejects(elsewhere.authenticator.verify(token), { code: "unknown_key" });
  await assert.rejects(f.signer.localToken({ user: "ana", ttl: 367 * DAY }), RangeError);
});

Deno.test("an issuer's token never takes the roles of the local user of its name", async () => {
  await using server = startKeyServer([key]);
  using f = await identityFixture([{ name: "corp", issuer: server.url, audience: "postern" }]);
  const rolesOf = async (claims, header) =>
    userOf(await f.authenticator.verify(await key.sign(f.claims(server.url, claims), header)), bundle).roles;
  assert.deepEqual(await rolesOf({ groups: "dev" }, { typ: "postern-local+jwt" }), ["dev"]);
  await assert.rejects(rolesOf({ iss: "urn:postern" }, { typ: "postern-local+jwt", kid: f.keys[0].id }), {
    code: "bad_signature",
  });
  await assert.rejects(rolesOf({ groups: [{ name: "dev" }] }), { status: 401, message: /holds an object/ });
});

Deno.test("an MFA token is the same identity, pinned, and outlives neither the proof nor the original", async () => {
  await using server = startKeyServer([key]);
  using f = await identityFixture([{ name: "corp", issuer: server.url, audience: "postern", username_prefix: "c:" }]);
  const signIn = async (claims) =>
    f.authenticator.verify(
      await key.sign(
        f.claims(server.url, { amr: ["mfa"], auth_time: START / 1000 - 60, jti: "id", groups: "dev", ...claims }),
      ),
    );
  const original = await signIn();
  const proof = await f.authenticator.verify((await f.signer.mfaToken(original, PROD)).token);
  assert.deepEqual(proof, { ...original, pins: PROD, expires: START + 4 * MINUTE, keyId: f.keys[0].id });
  assert.deepEqual([meetsSessionMfa(original, START), meetsSessionMfa(proof, START)], [false, true]);
  assert.deepEqual(userOf(proof, bundle).roles, ["dev"]);
  assert.equal((await f.signer.mfaToken(await signIn({ exp: START / 1000 + 30 }), PROD)).expires, START + 30_000);

  await assert.rejects(f.signer.mfaToken(proof, { ...PROD, cluster: "other" }), /pinned elsewhere/);
  await assert.rejects(f.signer.mfaToken(await signIn({ amr: ["pwd"] }), PROD), /no fresh second factor/);
  f.now += 2 * MINUTE;
  assert.equal((await f.signer.mfaToken(proof, PROD)).expires, proof.expires);
});

Deno.test("an assertion verifies against the published keys, and is reused without a promise", async () => {
  using f = await identityFixture();
  const token = await f.signer.assertion("us", "ana", ["a", "b"]);
  const checks = {
    issuer: "https://gateway.example",
    audience: "us",
    algorithms: ["ES256"],
    currentDate: new Date(START),
  };
  const { payload } = await jwtVerify(token, createLocalJWKSet(f.signer.jwks()), checks);
  assert.partialDeepStrictEqual(payload, { sub: "ana", groups: ["a", "b"], exp: START / 1000 + 300 });
  assert.deepEqual(f.signer.jwks().keys.map(({ kid, d }) => [kid, d]), [[kidOf(token), undefined]]);

  assert.equal(f.signer.assertion("us", "ana", ["a", "b"]), token);
  for (const other of [["eu", "ana", ["a", "b"]], ["us", "ben", ["a", "b"]], ["us", "ana", ["a,b"]]]) {
    assert.notEqual(await f.signer.assertion(...other), token);
  }
  f.now += 3 * MINUTE;
  assert.notEqual(await f.signer.assertion("us", "ana", ["a", "b"]), token);
});

Deno.test("an assertion is refused even by a gateway that lists itself as an issuer", async () => {
  await using server = startKeyServer([]);
  using f = await identityFixture([{ name: "self", issuer: server.url, audience: "us" }], { publicUrl: server.url });
  server.keys = f.signer.jwks().keys.map((jwk) => ({ jwk }));
  const token = await f.signer.assertion("us", "ana", ["system:masters"]);
  await assert.rejects(f.authenticator.verify(token), /assertion that this gateway made/);
  using next = await identityFixture([{ name: "front", issuer: server.url, audience: "us" }]);
  assert.equal((await next.authenticator.verify(token)).user, "ana");
});

Deno.test("rotation publishes before it signs, and retires only after the longest token", async () => {
  using f = await identityFixture();
  const local = async () => (await f.signer.localToken({ user: "ana", ttl: 366 * DAY })).token;
  const fresh = await generateKeys(f.now);
  f.keys = withRotatedKeys(f.keys, fresh, f.now);
  assert.equal(f.signer.jwks().keys.length, 2);
  f.now += PUBLISH_AHEAD - 1000;
  const lastOfOld = await local();
  assert.equal(kidOf(lastOfOld), f.keys[0].id);
  f.now += 1000;
  assert.deepEqual([kidOf(await local()), kidOf(await f.signer.assertion("us", "ana", []))], fresh.map(({ id }) => id));
  f.now += 366 * DAY - 1000;
  assert.equal((await f.authenticator.verify(lastOfOld)).user, "ana");
  assert.equal(f.signer.jwks().keys.length, 1);
  assert.equal(withRotatedKeys(f.keys, [], f.now + DAY).length, 2);
});

Deno.test("keys that are replaced outright end cached tokens and assertions", async () => {
  using f = await identityFixture();
  const { token } = await f.signer.localToken({ user: "ana", ttl: DAY });
  await f.authenticator.verify(token);
  await f.signer.assertion("us", "ana", []);
  assert.equal(withMissingKeys(f.keys, await generateKeys(f.now)), f.keys);
  f.keys = await generateKeys(f.now);
  assert.equal(f.authenticator.cached(token, f.now), undefined);
  assert.equal(kidOf(await f.signer.assertion("us", "ana", [])), f.keys[1].id);
});
