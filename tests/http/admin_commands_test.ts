import assert from "node:assert/strict";
import { join } from "node:path";
import { activeVersion, allItems, call, podsStatus, policies, upload } from "../support/admin.ts";
import { sharedGateway, startGateway } from "../support/gateway.ts";
import { runPostern, startPostern } from "../support/process.ts";
import { createSite } from "../support/site.ts";
import { waitFor } from "../support/wait.ts";

const gw = sharedGateway({ policies: policies() });

async function succeeds(running) {
  const { code, stdout, stderr } = await running;
  assert.equal(code, 0, stderr);
  return stdout;
}

async function fails(running, message, expectedCode = 1) {
  const { code, stdout, stderr } = await running;
  assert.deepEqual([code, stdout], [expectedCode, ""], stderr);
  assert.match(stderr, /^ERROR: /);
  assert.match(stderr, message);
  assert.doesNotMatch(stderr, /^\s+at /m);
}

const asRoot = async (...args) => gw.postern(await gw.token("root"), args, { cwd: gw.dir });
const asOperator = (site, ...args) => runPostern([...args, "--config", site.configFile], { cwd: gw.dir });

Deno.test("postern bundle tries, pushes, compares, fetches and rolls back a ConfigMap's folder", async () => {
  await gw.write("mount/..2030_01_01/all.yaml", policies({ env: "prod" }));
  await Deno.symlink("..2030_01_01", join(gw.dir, "mount/..data"));
  await Deno.symlink("..data/all.yaml", join(gw.dir, "mount/all.yaml"));
  await podsStatus(gw, "ana");

  const dryRun = await succeeds(asRoot("bundle", "push", "mount", "--dry-run"));
  assert.match(dryRun, /- clusters: staging\n.*now refused: ana list .*nothing was stored/s);
  assert.match(await succeeds(asRoot("bundle", "push", "mount", "--if-active", "1")), /Version 2 is now active/);
  assert.match(await succeeds(asRoot("bundle", "ls")), /^VERSION .*\n2 +active .* root .*\n1 +- /);
  assert.match(await succeeds(asRoot("bundle", "diff", "2", "1")), /\+ clusters: staging/);
  await succeeds(asRoot("bundle", "get", "--output", "fetched"));
  assert.equal(await Deno.readTextFile(join(gw.dir, "fetched/all.yaml")), policies({ env: "prod" }));
  await fails(asRoot("bundle", "get", "1", "--output", "fetched"), /not empty/);
  assert.match(await succeeds(asRoot("bundle", "rollback")), /Version 1 is now active/);
  assert.equal(await podsStatus(gw, "ana"), 200);
});

Deno.test("What postern bundle get prints can be pushed again", async () => {
  await gw.write("again.yaml", await succeeds(asRoot("bundle", "get")));
  const { diff } = JSON.parse(await succeeds(asRoot("bundle", "push", "again.yaml", "--dry-run", "--format=json")));
  assert.deepEqual(diff.changes, []);
});

Deno.test("A mistake gets one plain message and the right exit code", async () => {
  await gw.write("bad/roles.yaml", "kind: role\nversion: v8\nmetadata: {name: a}\nspec:\n  alow: {}\n");
  const token = await gw.token("root");
  await fails(asRoot("bundle", "push", "bad"), /does not load.*\n {2}roles.yaml:5: spec.alow: .*allow/);
  await fails(asRoot("lock"), /Name what to lock/, 2);
  await fails(asRoot("lock", "--user", "ana", "--user", "ben"), /only once/, 2);
  await fails(runPostern(["locks", "--server", gw.url]), /Not signed in/);
  if (gw.ca) await fails(runPostern(["locks", "--server", gw.url, "--token", token]), /not trusted.*--ca-file/);
  const stopped = await startGateway({ policies: policies() });
  await stopped.stop();
  await fails(runPostern(["locks", "--server", stopped.url, "--token", token]), /refused.*running/);
});

Deno.test("postern lock, locks, unlock and audit work together, and show a message as text", async () => {
  const made = await succeeds(asRoot("lock", "--user", "ben", "--message", "gone\x1b[2J\u202e", "--ttl", "2h"));
  const [id] = made.match(/[\da-f-]{36}/);
  assert.equal(await podsStatus(gw, "ben"), 403);
  assert.match(await succeeds(asRoot("locks")), new RegExp(`${id} +user=ben +root .* gone\\\\u001b\\[2J\\\\u202e\n`));
  await succeeds(asRoot("unlock", id));
  const trail = await succeeds(asRoot("audit", "--user", "root", "--since", "1h", "--limit", "2"));
  assert.match(trail, /^TIME.*\n.* lock.delete +root .*\n.* lock.create +root .*gone\\u001b/);
});

Deno.test("postern audit --follow prints the recent past and then each new event once", async () => {
  const get = async (pod) =>
    gw.kube("prod", `GET /api/v1/namespaces/web/pods/${pod}`, { token: await gw.token("editor") });
  await get("before");
  const connection = ["--server", gw.url, "--token", await gw.token("root"), ...gw.ca ? ["--ca-file", gw.caFile] : []];
  await using follower = startPostern(["audit", "-f", "--user", "editor", "--format=json", ...connection]);
  for (const [seen, next] of [["before", "during"], ["during", "after"]]) {
    await follower.printed(new RegExp(seen));
    await get(next);
  }
  await follower.printed(/after.*\n/);
  const pods = follower.stdout.trim().split("\n").map((line) => JSON.parse(line).request_path.split("/").at(-1));
  assert.deepEqual(pods, ["before", "during", "after"]);
});

Deno.test("An operator with the store gets back in past a bundle and a lock, while the gateway runs", async () => {
  const { id } = (await call(gw, "root", "POST /v1/admin/locks", { json: { target: { user: "editor" } } })).json;
  assert.equal((await upload(gw, policies({ rootRoles: [] }), { query: "?force=true" })).status, 201);
  await fails(asRoot("bundle", "rollback"), /may not read policy_bundle/);

  await succeeds(asOperator(gw, "bundle", "rollback"));
  await waitFor(async () => (await call(gw, "root", "GET /v1/admin/bundles")).status === 200);
  assert.deepEqual(JSON.parse(await succeeds(asOperator(gw, "locks", "--format=json"))).map((lock) => lock.id), [id]);
  await succeeds(asOperator(gw, "unlock", id));
  await fails(asOperator(gw, "bundle", "push", "bad"), /spec.alow/);
  const { version } = JSON.parse(await succeeds(asOperator(gw, "bundle", "push", "policies", "--format=json")));
  await waitFor(async () => await activeVersion(gw) === version);
  const events = (await allItems(gw, "root", "/v1/audit")).filter(({ user }) => user?.startsWith("operator:"));
  assert.deepEqual(events.map(({ event }) => event), [
    "bundle.activate",
    "bundle.upload",
    "lock.delete",
    "bundle.activate",
  ]);
});

Deno.test("A backup brings bundles, locks, events and keys to another store, and overwrites nothing unasked", async () => {
  await call(gw, "root", "POST /v1/admin/locks", { json: { target: { user: "ben" } } });
  const paths = ["/v1/admin/bundles", "/v1/admin/locks", "/v1/audit?user=root"];
  const stateOf = (gateway) => Promise.all(paths.map((path) => allItems(gateway, "root", path)));
  await using site = await createSite({ policies: policies() });
  await succeeds(asOperator(gw, "backup", "store.backup"));
  await fails(asOperator(gw, "backup", "store.backup"), /exists.*--force/);
  await fails(asOperator(site, "backup", "empty.backup"), /is empty/);
  await fails(asOperator(gw, "restore", "store.backup"), /not empty.*--force/);
  await gw.write("cut.backup", (await Deno.readTextFile(join(gw.dir, "store.backup"))).slice(0, -200));
  await fails(asOperator(site, "restore", "cut.backup"), /cut short/);

  await succeeds(asOperator(site, "restore", "store.backup"));
  await using restored = await startGateway({ site });
  assert.deepEqual(await stateOf(restored), await stateOf(gw));
  assert.equal(await podsStatus(restored, "ben"), 403);
  assert.equal((await restored.request("GET", "/v1/whoami", { token: await gw.token("ana") })).status, 200);
});

Deno.test("Rotating keys refuses no token, and replacing them at once refuses the old ones", async () => {
  const token = await gw.token("ana");
  const statusOf = async (token) => (await gw.request("GET", "/v1/whoami", { token })).status;
  await succeeds(asOperator(gw, "keys", "rotate"));
  await waitFor(() => gw.context.store.snapshot.signingKeys.length === 4);
  const listing = await succeeds(asOperator(gw, "keys", "ls", "--format=json"));
  assert.deepEqual(JSON.parse(listing).map(({ state }) => state), ["signing", "signing", "published", "published"]);
  assert.ok(!listing.includes(gw.context.store.snapshot.signingKeys[0].privateJwk.d));
  assert.equal(await statusOf(token), 200);

  await succeeds(asOperator(gw, "keys", "rotate", "--now"));
  await waitFor(async () => await statusOf(token) === 401);
  assert.equal(await statusOf(await gw.token("ana")), 200);
});
