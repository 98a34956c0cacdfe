import assert from "node:assert/strict";
import { FLEET_POLICIES, holdWatches, listAll, PODS, uploadOf } from "../support/fleet.ts";
import { spawnGateway, startGateway } from "../support/gateway.ts";
import { createSite } from "../support/site.ts";
import { waitFor } from "../support/wait.ts";

// Two processes, because a watch on SQLite hears only of its own process's writes.
let site, a, b, root;
const tokenOf = (sub, ...groups) => site.issuer.token({ sub, groups });
const answers = (gateway, token, status) =>
  waitFor(async () => (await gateway.kube("prod", PODS, { token })).status === status, `an answer of ${status}`);

Deno.test.beforeAll(async () => {
  site = await createSite({ policies: FLEET_POLICIES });
  holdWatches(site.origin);
  [a, b] = await Promise.all([startGateway({ site }), spawnGateway({ site })]);
  root = await tokenOf("root", "admin");
});

Deno.test.afterAll(async () => {
  await Promise.all([a?.stop(), b?.stop()]);
  await site.remove();
});

Deno.test("instances that start together on one file share one bundle and one set of keys", async () => {
  assert.deepEqual((await listAll(b, "/v1/admin/bundles", root)).map(({ version }) => version), [1]);
  const [ours, theirs] = await Promise.all([a, b].map((one) => one.request("GET", "/.well-known/jwks.json")));
  assert.deepEqual(ours.json, theirs.json);
});

Deno.test("a lock made through one instance ends a watch on the other, and no other user's", async () => {
  const [ana, ben] = [await tokenOf("ana", "viewer"), await tokenOf("ben", "viewer")];
  const watch = (token) => b.open("GET", `${b.route("prod")}/api/v1/pods?watch=true`, { token });
  const [locked, spared] = [await watch(ana), await watch(ben)];
  assert.deepEqual([locked.status, spared.status], [200, 200]);

  const lock = await a.request("POST", "/v1/admin/locks", { token: root, json: { target: { user: "ana" } } });
  assert.equal((await a.kube("prod", PODS, { token: ana })).status, 403);
  await locked.closed;
  assert.equal((await b.kube("prod", PODS, { token: ana })).status, 403);
  assert.equal(await Promise.race([spared.closed, "open"]), "open");
  spared.close();

  await b.request("DELETE", `/v1/admin/locks/${lock.json.id}`, { token: root });
  await answers(a, ana, 200);
});

Deno.test("reviews sent to both instances at once make one grant, which holds on both until revoked", async () => {
  const [cy, reviewer] = [await tokenOf("cy", "requester"), await tokenOf("dee", "admin")];
  const { json: { id } } = await a.request("POST", "/v1/requests", { token: cy, json: { roles: ["viewer"] } });
  const review = (gateway, token) =>
    gateway.request("POST", `/v1/requests/${id}/reviews`, { token, json: { state: "APPROVED" } });
  const reviews = await Promise.all([review(a, root), review(b, reviewer)]);
  assert.deepEqual(reviews.map(({ json }) => json.state).sort(), ["APPROVED", "PENDING"]);
  await Promise.all([answers(a, cy, 200), answers(b, cy, 200)]);

  await b.request("POST", `/v1/requests/${id}/revoke`, { token: cy, json: {} });
  await answers(a, cy, 403);
});

Deno.test("uploads to both instances at once get two versions, and both end up on the later", async () => {
  const roles = ["left", "right"];
  const uploads = await Promise.all(
    [a, b].map((gateway, n) => gateway.request("POST", "/v1/admin/bundles", { token: root, ...uploadOf(roles[n]) })),
  );
  const versions = uploads.map(({ json }) => json.version);
  assert.deepEqual(versions.toSorted(), [2, 3]);
  const token = await tokenOf("eve", ...roles);
  for (const gateway of [a, b]) {
    const held = async () => (await gateway.request("GET", "/v1/whoami", { token })).json.roles;
    await waitFor(async () => String(await held()) === roles[versions.indexOf(3)]);
  }
});
