import assert from "node:assert/strict";
import * as fc from "fast-check";
import { SignJWT } from "jose";
import { identityFixture, START } from "../../tests/support/identity_fixture.ts";
import { newIssuerKey } from "../../tests/support/key_server.ts";
import { meetsSessionMfa } from "./identity.ts";
import { TokenError } from "./token_error.ts";

const ISS = "https://login.example";
const NOW = START / 1000;
const key = await newIssuerKey("one");
const others = await Promise.all(["RS256", "PS256", "ES384", "EdDSA"].map((alg) => newIssuerKey(alg, alg)));

async function setUp(issuers = [{}], options = {}) {
  const jwks_file = Deno.makeTempFileSync();
  Deno.writeTextFileSync(jwks_file, JSON.stringify({ keys: [key, ...others].map(({ jwk }) => jwk) }));
  const usual = { name: "corp", issuer: ISS, audience: "postern", jwks_file };
  const fixture = await identityFixture(issuers.map((issuer) => ({ ...usual, ...issuer })), options);
  return Object.assign(fixture, {
    verify: async (claims, header) => fixture.authenticator.verify(await key.sign(fixture.claims(ISS, claims), header)),
    [Symbol.dispose]: () => Deno.removeSync(jwks_file),
  });
}

Deno.test("verify() accepts the tokens that providers really send", async () => {
  using f = await setUp();
  for (const other of others) assert.equal((await f.authenticator.verify(await other.sign(f.claims(ISS)))).user, "ana");
  assert.equal((await f.verify({}, { kid: undefined })).user, "ana");
  assert.equal((await f.verify({ aud: ["other", "postern"] })).issuer, "corp");
  assert.equal((await f.verify({ sub: "José 李" })).user, "José 李");
  assert.equal((await f.verify({ sub: 4711 })).user, "4711");
  assert.equal(
    (await f.verify({ groups: Array.from({ length: 400 }, () => crypto.randomUUID()) })).claims.groups.length,
    400,
  );
  assert.equal((await f.verify({ uti: "entra" })).tokenId, "entra");
  assert.equal((await f.verify({ uti: "entra", jti: "usual" })).tokenId, "usual");
  assert.equal((await f.verify({ auth_time: NOW - 600 })).loginTime, START - 600_000);
  assert.equal((await f.verify({ iat: NOW - 60 })).loginTime, START - 60_000);
  assert.deepEqual((await f.verify({ site: "", kube_cluster: "prod" })).pins, { cluster: "prod" });
});

Deno.test("verify() allows 60 s of skew at the start and 5 s at the end", async () => {
  using f = await setUp();
  await f.verify({ nbf: NOW + 60, iat: NOW + 60 });
  await f.verify({ exp: NOW - 4 });
  await assert.rejects(f.verify({ exp: NOW - 5 }), { code: "expired", status: 401 });
  for (const claim of ["nbf", "iat", "auth_time"]) {
    await assert.rejects(f.verify({ [claim]: NOW + 61 }), { code: "not_yet_valid", message: new RegExp(claim) });
  }
});

Deno.test("verify() refuses bad claims and says which", async () => {
  using f = await setUp();
  const cases = [
    [{ exp: undefined }, /no "exp"/],
    [{ exp: "4102444800" }, /"exp" is not a time/],
    [{ exp: 1e300 }, /"exp" is not a time/],
    [{ aud: "other" }, /audience is "other", not "postern"/],
    [{ aud: undefined }, /audience is \(none\)/],
    [{ iss: `${ISS}/` }, /issuer "https:\/\/login.example\/" is not/],
    [{ iss: "\x1b[2J" }, /issuer "\?\[2J"/],
    [{ sub: "" }, /no text claim "sub"/],
    [{ sub: ["admin"] }, /no text claim "sub"/],
    [{ sub: "admin " }, /outer spaces/],
    [{ sub: "a\r\nb" }, /control characters/],
    [{ sub: "a\ud800" }, /control characters/],
    [{ sub: "a".repeat(257) }, /longer than 256/],
    [{ _claim_names: { groups: "src1" } }, /left its groups out/],
    [{ hasgroups: true }, /left its groups out/],
    [{ kube_cluster: ["prod"] }, /"kube_cluster" pins the route/],
    [{ padding: "x".repeat(25_000) }, /limit is 32 KiB/],
  ];
  for (const [claims, message] of cases) await assert.rejects(f.verify(claims), { status: 401, message });
  await assert.rejects(f.verify({}, { typ: "logout+jwt" }), /logout token/);
});

Deno.test("verify() refuses alg none, HMAC with the public key, and a stranger's signature", async () => {
  using f = await setUp();
  const encode = (value) => new TextEncoder().encode(JSON.stringify(value));
  const part = (value) => encode(value).toBase64({ alphabet: "base64url", omitPadding: true });
  const unsigned = `${part({ alg: "none" })}.${part(f.claims(ISS))}.`;
  await assert.rejects(f.authenticator.verify(unsigned), { code: "unsupported_algorithm" });
  const hmac = await new SignJWT(f.claims(ISS)).setProtectedHeader({ alg: "HS256", kid: "one" }).sign(encode(key.jwk));
  await assert.rejects(f.authenticator.verify(hmac), { code: "unsupported_algorithm" });
  const stranger = await newIssuerKey("one");
  await assert.rejects(f.authenticator.verify(await stranger.sign(f.claims(ISS), { jwk: stranger.jwk })), {
    code: "bad_signature",
  });
});

Deno.test("verify() refuses any text, and any change to a token's header or claims, with a TokenError", async () => {
  using f = await setUp();
  const token = await key.sign(f.claims(ISS));
  const part = fc.json().map((json) =>
    new TextEncoder().encode(json).toBase64({ alphabet: "base64url", omitPadding: true })
  );
  const changed = fc.tuple(fc.nat(token.lastIndexOf(".")), fc.constantFrom(..."Aa0-_. ="))
    .map(([at, character]) => token.slice(0, at) + character + token.slice(at + 1));
  const replaced = fc.tuple(fc.nat(2), part).map(([at, text]) => token.split(".").with(at, text).join("."));
  await fc.assert(
    fc.asyncProperty(
      fc.oneof(fc.string(), changed, replaced).filter((text) => text !== token),
      (text) =>
        assert.rejects(f.authenticator.verify(text), (error) => error instanceof TokenError && error.status === 401),
    ),
    { seed: 7, numRuns: 600 },
  );
});

Deno.test("verify() checks `require`, nested claims included", async () => {
  using f = await setUp([{ require: { hd: ["example.com", "example.org"], "kubernetes.io.namespace": "ci", id: 7 } }]);
  const good = { hd: ["x", "example.org"], "kubernetes.io": { namespace: "ci" }, id: "7" };
  assert.equal((await f.verify(good)).user, "ana");
  for (
    const bad of [{ hd: undefined }, { hd: "example.com.evil" }, { hd: [["example.com"]] }, {
      "kubernetes.io.namespace": "x",
    }]
  ) {
    await assert.rejects(f.verify({ ...good, ...bad }), { code: "bad_claim", message: /lacks the value/ });
  }
});

Deno.test("verify() wants an email to be verified only when it names the user", async () => {
  using f = await setUp([{ username_claim: "email" }]);
  for (const email_verified of [undefined, true, "true"]) {
    assert.equal((await f.verify({ email: "a@b", email_verified })).user, "a@b");
  }
  for (const email_verified of [false, "false", null, 0]) {
    await assert.rejects(f.verify({ email: "a@b", email_verified }), /not verified/);
  }
  using bySub = await setUp();
  assert.equal((await bySub.verify({ email_verified: false })).user, "ana");
});

Deno.test("verify() keeps the users of different issuers apart", async () => {
  using f = await setUp([{}, { name: "ci", audience: "ci" }, {
    name: "google",
    issuer: "https://accounts.google.com",
  }]);
  assert.equal((await f.verify({ aud: "ci" })).user, "ci:ana");
  assert.equal((await f.verify({ iss: "accounts.google.com" })).user, "google:ana");
  await assert.rejects(f.verify({ sub: "ci:ana" }), /prefix of issuer "ci"/);
});

Deno.test("meetsSessionMfa() wants a second factor, an auth_time under five minutes old, and both pins", async () => {
  using f = await setUp([{}, { name: "entra", audience: "entra", mfa: { claim: "acrs", values: ["c1"] } }]);
  const full = { amr: ["pwd", "otp"], auth_time: NOW - 299, site: "main", kube_cluster: "prod" };
  const meets = async (claims) => meetsSessionMfa(await f.verify({ ...full, ...claims }), START);
  assert.equal(await meets({}), true);
  assert.equal(await meets({ aud: "entra", acrs: ["c1"] }), true);
  for (
    const lack of [{ amr: ["pwd"] }, { auth_time: NOW - 300 }, { auth_time: undefined }, { site: "" }, {
      kube_cluster: undefined,
    }, { aud: "entra" }]
  ) {
    assert.equal(await meets(lack), false, JSON.stringify(lack));
  }
});

Deno.test("cached() gives the same identity until the token expires", async () => {
  using f = await setUp();
  const token = await key.sign(f.claims(ISS, { exp: NOW - 4 }));
  assert.equal(f.authenticator.cached(token, START), undefined);
  const [first, second] = await Promise.all([f.authenticator.verify(token), f.authenticator.verify(token)]);
  assert.equal(first, second);
  assert.equal(f.authenticator.cached(token, START + 999), first);
  assert.equal(f.authenticator.cached(token, START + 1000), undefined);
});

Deno.test("cached() forgets the oldest tokens when it is full", async () => {
  using f = await setUp([{}], { cacheSize: 10_000 });
  const tokens = await Promise.all(Array.from({ length: 20 }, (_, jti) => key.sign(f.claims(ISS, { jti }))));
  for (const token of tokens) await f.authenticator.verify(token);
  assert.deepEqual(tokens.filter((token) => f.authenticator.cached(token, START)), tokens.slice(-4));
});
