import assert from "node:assert/strict";
import { allItems, call, podsStatus, policies, role, user } from "../support/admin.ts";
import { sharedGateway } from "../support/gateway.ts";
import { waitFor } from "../support/wait.ts";

const where = "equals(event.user, user.metadata.name)";
const more = role("own-events", { allow: { rules: [{ resources: ["event"], verbs: ["list"], where }] } }) +
  user("cleo", "developer", "own-events");
const gw = sharedGateway({ policies: policies({ more }), deploy: { audit: { file: "audit.jsonl" } } });
const events = (query, as = "root") => allItems(gw, as, `/v1/audit?${query}`);

Deno.test("Decisions are found by user, event, cluster and time, newest first and page by page", async () => {
  for (const [name, cluster] of [["ana", "staging"], ["ben", "staging"], ["ana", "prod"], ["cleo", "staging"]]) {
    await podsStatus(gw, name, cluster);
    const now = Date.now();
    await waitFor(() => Date.now() > now + 1);
  }
  const all = await waitFor(async () => {
    const found = await events("event=kube.request&limit=1");
    return found.length === 4 && found;
  });
  assert.deepEqual(all.map(({ user, allow }) => [user, allow]), [["cleo", true], ["ana", false], ["ben", true], [
    "ana",
    true,
  ]]);
  assert.deepEqual(await events("user=ana"), [all[1], all[3]]);
  assert.deepEqual(await events("cluster=prod&user=&since="), [all[1]]);
  assert.deepEqual(await events(`since=${all[2].time}&until=${all[1].time}`), [all[1], all[2]]);
  assert.deepEqual(await events("", "cleo"), [all[0]]);

  const copied = () =>
    Deno.readTextFileSync(`${gw.dir}/audit.jsonl`).trim().split("\n").map((line) => JSON.parse(line));
  await waitFor(() => copied().some(({ uid }) => uid === all[0].uid));
  assert.deepEqual(copied().filter(({ event }) => event === "kube.request").reverse(), all);
});

Deno.test("A cursor tells nothing of events that the caller may not list", async () => {
  for (const name of ["ben", "ben", "ben"]) await podsStatus(gw, name);
  await waitFor(async () => (await events("user=ben")).length >= 3);
  assert.deepEqual((await call(gw, "cleo", "GET /v1/audit?user=ben&limit=1")).json, { items: [], next: null });
});

Deno.test("The trail needs list on event, and a malformed search is refused by its field", async () => {
  for (const path of ["/v1/audit", "/v1/audit/feed"]) {
    assert.equal((await call(gw, "editor", `GET ${path}`)).status, 403);
  }
  for (const query of ["since=yesterday", "until=2030-13-01T00:00:00Z", "limit=0", "cursor=x", "usr=ana"]) {
    const { status, json } = await call(gw, "root", `GET /v1/audit?${query}`);
    assert.equal(status, 400, query);
    assert.match(json.error.message, new RegExp(query.split("=")[0]));
  }
});

Deno.test("The feed starts at the present, and gives each event that the caller may list once", async () => {
  const feed = async (cursor = "") => (await call(gw, "cleo", `GET /v1/audit/feed?cursor=${cursor}`)).json;
  let { items, cursor } = await feed();
  assert.deepEqual(items, []);
  await podsStatus(gw, "ana");
  await podsStatus(gw, "cleo", "prod");
  await waitFor(async () => ({ items, cursor } = await feed(cursor)).items.length > 0);
  assert.deepEqual(items.map(({ user, kubernetes_cluster }) => [user, kubernetes_cluster]), [["cleo", "prod"]]);
  assert.deepEqual((await feed(cursor)).items, []);
});

Deno.test("A failed login is recorded without its token", async () => {
  const token = await gw.issuer.token({ sub: "dana", aud: "elsewhere" });
  assert.equal((await gw.request("GET", "/v1/whoami", { token })).status, 401);
  const event = await waitFor(async () => (await events("event=login.failure"))[0]);
  assert.equal(event.address, "127.0.0.1");
  assert.ok(!JSON.stringify(event).includes(token.split(".")[2]));
});
