/** What was allowed a moment ago must not get past a lock, a new bundle or new keys by a side door. */
import assert from "node:assert/strict";
import { deleteLockRoute } from "../../src/api/admin/locks.ts";
import { createRequestRoute } from "../../src/api/requests/create.ts";
import { deleteRequestRoute, resolveRequestRoute, reviewRequestRoute } from "../../src/api/requests/decide.ts";
import { invoke } from "../../src/api/route.ts";
import { generateKeys } from "../../src/identity/signing_key.ts";
import { sharedGateway, startGateway } from "../support/gateway.ts";
import { clientFor, REQUEST_DOCUMENTS, servePods, signIn } from "../support/request_site.ts";
import { kubeRole, role, yamlOf } from "../support/request_world.ts";
import { waitFor } from "../support/wait.ts";

const user = (name, roles) => ({ kind: "user", version: "v2", metadata: { name }, spec: { roles } });
const DOCUMENTS = [
  ...REQUEST_DOCUMENTS,
  kubeRole("careful", undefined, { options: { require_session_mfa: true } }),
  kubeRole("strict", undefined, { options: { lock: "strict" } }),
  role("strict-asker", { request: { search_as_roles: ["strict"] } }),
  user("bot", ["asker", "docs"]),
];
const policies = yamlOf(DOCUMENTS);
const gateway = sharedGateway({ policies });
const as = (...roles) => signIn(gateway, roles);
const lock = (target) => gateway.context.store.locks.create({ target, author: "test" });
const POD = "GET /api/v1/namespaces/shop/pods/web-1";

async function search(person) {
  const { status, json } = await person.send("GET", "/v1/requestable/resources?kind=pod");
  return status === 200 ? json.items.map(({ name }) => name) : status;
}

Deno.test("a search keeps to locks that name several things", async () => {
  servePods(gateway.origin, "shop/web-1");
  for (
    const [targetFor, found] of [
      [({ name }) => ({ user: name, kube_cluster: "prod" }), 403],
      [({ name }) => ({ token_id: name, kube_cluster: "prod" }), 403],
      [() => ({ role: "asker", kube_cluster: "prod" }), 403],
      [() => ({ role: "operator", kube_cluster: "prod" }), []],
      [({ name }) => ({ user: name, role: "operator" }), []],
      [() => ({ user: "someone else", kube_cluster: "prod" }), ["web-1"]],
    ]
  ) {
    const name = crypto.randomUUID();
    const ana = await signIn(gateway, ["asker"], { sub: name, jti: name });
    const { id, target } = await lock(targetFor(ana));
    const outcome = await search(ana);
    await gateway.context.store.locks.remove(id, "test");
    assert.deepEqual(outcome, found, JSON.stringify(target));
  }
});

Deno.test("a search is no way round a standing role's second factor", async () => {
  servePods(gateway.origin, "shop/web-1");
  assert.deepEqual(await search(await as("careful")), []);
  const proven = await signIn(gateway, ["careful"], { amr: ["otp"], auth_time: Math.floor(Date.now() / 1000) });
  assert.deepEqual(await search(proven), ["web-1"]);
});

Deno.test("a search role with lock: strict finds nothing while the store is silent", async () => {
  await using own = await startGateway({ policies });
  servePods(own.origin, "shop/web-1");
  const [ana, ben] = [await signIn(own, ["strict-asker"]), await signIn(own, ["asker"])];
  assert.deepEqual(await search(ana), ["web-1"]);
  own.context.store.isFresh = () => false;
  assert.deepEqual([await search(ana), await search(ben)], [503, ["web-1"]]);
});

Deno.test("a lock on a user holds however the issuer spells the name's case", async () => {
  await lock({ user: "Zoe@Example.com" });
  const statusOf = async (sub) => (await (await signIn(gateway, ["operator"], { sub })).kube(POD)).status;
  const names = ["zoe@example.com", "ZOE@EXAMPLE.COM", "zoey@example.com"];
  assert.deepEqual(await Promise.all(names.map(statusOf)), [403, 403, 200]);
});

Deno.test("a write that still waits for the store when its author is locked changes nothing", async () => {
  const { context, context: { store } } = gateway;
  const request = await (await as("asker")).create({ roles: ["reader"] });
  const kept = await lock({ user: "nobody" });
  const approval = { params: { id: request.id }, body: { state: "APPROVED" } };
  for (
    const [route, call] of [
      [reviewRequestRoute, approval],
      [resolveRequestRoute, approval],
      [deleteRequestRoute, { params: { id: request.id } }],
      [createRequestRoute, { body: { roles: ["reader"] } }],
      [deleteLockRoute, { params: { id: kept.id } }],
    ]
  ) {
    const { name, token } = await as("asker", "checker", "admin");
    const caller = await context.gateway.authenticate(`Bearer ${token}`, "127.0.0.1");
    // The lock is made when the route's write has joined a long queue, and passes it there.
    const ahead = Array.from({ length: 100 }, () => store.requests.update(request.id, () => undefined));
    const outcome = invoke(route, context, caller, call).catch((error) => error);
    await ahead[10];
    await lock({ user: name });
    assert.match((await outcome)?.message ?? "", /a lock on user/, route.path);
  }
  assert.equal((await store.requests.get(request.id)).state, "PENDING");
  assert.ok(await store.locks.get(kept.id));
});

Deno.test("a repeat under an Idempotency-Key shows nothing to someone who has lost the right", async () => {
  const request = await (await as("pair-asker")).create({ roles: ["reader"], reason: "Ticket 1" });
  const repeat = (person) =>
    person.send("POST", `/v1/requests/${request.id}/reviews`, { state: "APPROVED" }, { "idempotency-key": "k" });
  const rae = await as("checker");
  assert.equal((await repeat(rae)).status, 200);
  assert.equal((await repeat(await signIn(gateway, ["on-call"], { sub: rae.name }))).status, 404);
});

Deno.test("a local user who is taken out of the bundle loses their grants too", async () => {
  await using own = await startGateway({ policies });
  const [bot, root] = [clientFor(own, "bot", await own.token("bot")), await signIn(own, ["admin"])];
  await root.act(await bot.create({ roles: ["operator"] }), "resolve");
  assert.equal((await bot.kube(POD)).status, 200);
  await root.push(DOCUMENTS.filter(({ metadata }) => metadata.name !== "bot"));
  assert.equal((await bot.kube(POD)).status, 403);
});

Deno.test("dropping the signing keys ends the streams of the tokens that they signed, and no others", async () => {
  await using own = await startGateway({ policies });
  own.origin.handler = (_request, response) => response.writeHead(200).write("a line\n");
  const follow = (token) =>
    own.open("GET", `${own.route("prod")}/api/v1/namespaces/docs/pods/wiki/log?follow=true`, { token });
  const streams = [await follow(await own.token("bot")), await follow((await signIn(own, ["docs"])).token)];
  try {
    assert.equal(own.context.gateway.stats().streams, 2);
    const fresh = await generateKeys(Date.now());
    await own.context.store.keys.update(() => fresh);
    await waitFor(() => own.context.gateway.stats().streams === 1);
    assert.equal(own.context.gateway.stats().streamsCut, 1);
  } finally {
    for (const stream of streams) stream.close();
  }
});
