import assert from "node:assert/strict";
import { identityFixture } from "../../tests/support/identity_fixture.ts";
import { newIssuerKey, startKeyServer } from "../../tests/support/key_server.ts";
import { waitFor } from "../../tests/support/wait.ts";

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const [old, next] = [await newIssuerKey("old"), await newIssuerKey("next")];
const down = () => new Response("down", { status: 502 });

async function setUp(server, more = []) {
  const f = await identityFixture([{ name: "corp", issuer: server.url, audience: "postern" }, ...more]);
  return Object.assign(f, {
    verify: async (key, iss = server.url) => f.authenticator.verify(await key.sign(f.claims(iss))),
  });
}

Deno.test("a new key is fetched at once, and unknown keys then wait out a cooldown", async () => {
  await using server = startKeyServer([old]);
  using f = await setUp(server);
  await Promise.all([f.verify(old), f.verify(old), f.verify(old)]);
  assert.equal(server.requests, 1);
  server.keys = [old, next];
  await f.verify(next);
  const stranger = await newIssuerKey("stranger");
  for (let i = 0; i < 5; i++) await assert.rejects(f.verify(stranger), { code: "unknown_key", status: 401 });
  assert.equal(server.requests, 2);
  server.keys = [stranger];
  f.now += 10_000;
  assert.equal((await f.verify(stranger)).user, "ana");
});

Deno.test("a new key under an old kid is fetched too", async () => {
  await using server = startKeyServer([old]);
  using f = await setUp(server);
  await f.verify(old);
  server.keys = [await newIssuerKey("old")];
  await f.verify(server.keys[0]);
  await assert.rejects(f.verify(old), { code: "bad_signature" });
});

Deno.test("a cached token is dropped once its key has gone", async () => {
  await using server = startKeyServer([old]);
  using f = await setUp(server);
  const token = await old.sign(f.claims(server.url));
  await f.authenticator.verify(token);
  server.keys = [next];
  f.now += 5 * MINUTE;
  await waitFor(() => !f.authenticator.cached(token, f.now));
  await assert.rejects(f.authenticator.verify(token), { code: "unknown_key" });
});

Deno.test("after a quiet spell, no token passes on a key that has been withdrawn since", async () => {
  await using server = startKeyServer([old]);
  using f = await setUp(server);
  const token = await old.sign(f.claims(server.url));
  await f.authenticator.verify(token);
  server.keys = [next];
  f.now += HOUR;
  assert.equal(f.authenticator.cached(token, f.now), undefined);
  await assert.rejects(f.authenticator.verify(token), { code: "unknown_key" });
});

Deno.test("keys last a day through an outage, then give 503, and recover by themselves", async () => {
  await using server = startKeyServer([old]);
  await using other = startKeyServer([next]);
  using f = await setUp(server, [{ name: "other", issuer: other.url, audience: "postern" }]);
  await f.verify(old);
  server.fault = down;
  f.now += 23 * HOUR;
  assert.equal((await f.verify(old)).user, "ana");
  await assert.rejects(f.verify(next), { status: 503 }, "a key that may be new cannot be called wrong");
  f.now += HOUR;
  await assert.rejects(f.verify(old), { code: "issuer_unavailable", status: 503 });
  assert.equal((await f.verify(next, other.url)).user, "other:ana");
  server.fault = undefined;
  f.now += 15_000;
  assert.equal((await f.verify(old)).user, "ana");
});

Deno.test("an issuer that is down is not asked again for every token", async () => {
  await using server = startKeyServer([old]);
  server.fault = down;
  using f = await setUp(server);
  for (let i = 0; i < 10; i++) await assert.rejects(f.verify(old), { status: 503 });
  assert.equal(server.requests, 1);
});

Deno.test("nonsense from an issuer gives 503, with the cause in the log", async () => {
  await using server = startKeyServer([old]);
  const keysAre = (body) => (request) =>
    request.url.endsWith("/keys")
      ? Response.json(body)
      : Response.json({ issuer: server.url, jwks_uri: `${server.url}/keys` });
  const cases = [
    [() => new Response("<html>"), /not JSON/],
    [() => Response.json(null), /names the issuer/],
    [() => Response.json({ issuer: "https://login.example/{tenantid}/v2.0" }), /tenant's own/],
    [() => Response.json({ issuer: server.url }), /no jwks_uri/],
    [() => Response.redirect(`${server.url}/elsewhere`), /answered 302/],
    [() => new Response("x".repeat(2 ** 20 + 1)), /larger than 1 MiB/],
    [keysAre({ keys: "none" }), /not a JSON Web Key Set/],
    [keysAre({ keys: [null, { kty: "oct", k: "c2VjcmV0" }, { ...old.jwk, use: "enc" }] }), /no public signing key/],
  ];
  for (const [fault, cause] of cases) {
    server.fault = fault;
    using f = await setUp(server);
    await assert.rejects(f.verify(old), { status: 503 });
    assert.match(f.logs[0].error, cause);
  }
});

Deno.test("a jwks_file is read again when it changes", async () => {
  const jwks_file = Deno.makeTempFileSync();
  Deno.writeTextFileSync(jwks_file, `\ufeff${JSON.stringify({ keys: [old.jwk] })}`);
  using f = await identityFixture([{ name: "k8s", issuer: "kubernetes", audience: "postern", jwks_file }]);
  await f.authenticator.verify(await old.sign(f.claims("kubernetes")));
  Deno.writeTextFileSync(jwks_file, JSON.stringify({ keys: [next.jwk] }));
  await f.authenticator.verify(await next.sign(f.claims("kubernetes")));
  await assert.rejects(f.authenticator.verify(await old.sign(f.claims("kubernetes"))), { code: "unknown_key" });
  Deno.removeSync(jwks_file);
});
