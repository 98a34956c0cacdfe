import assert from "node:assert/strict";
import { join } from "node:path";
import { allOf, filesWithRole, noise, policyWithRole, StoreSite } from "../../tests/support/store.ts";
import { waitFor } from "../../tests/support/wait.ts";
import { under } from "./database.ts";
import { KEYS } from "./layout.ts";

const upload = (store, role, fields = {}) =>
  store.bundles.add({ files: filesWithRole(role), author: "root", activate: true, ...fields });
const activeRole = (store) => store.snapshot.bundle.policy.files[0].text.match(/name: (\w+)/)[1];

Deno.test("uploads at the same moment get a version each", async () => {
  await using site = new StoreSite();
  const stores = [await site.open(), await site.open()];
  const added = await Promise.all([0, 1, 2, 3, 4].map((n) => upload(stores[n % 2], `r${n}`)));
  const listed = await allOf((cursor) => stores[0].bundles.list({ limit: 2, cursor }));
  assert.deepEqual(listed.map(({ version }) => version), [5, 4, 3, 2, 1]);
  for (const [n, { version }] of added.entries()) {
    assert.deepEqual(await stores[1].bundles.files(version), filesWithRole(`r${n}`));
  }
});

Deno.test("activation checks the expected version, and remembers where a rollback goes", async () => {
  await using site = new StoreSite();
  const store = await site.open();
  const { digest } = await upload(store, "one", { ifActive: 0 });
  await upload(store, "two", { activate: false });
  assert.equal(activeRole(store), "one");
  await assert.rejects(upload(store, "three", { ifActive: 2 }), { code: "stale_version", message: /is 1, not 2/ });
  await assert.rejects(store.bundles.activate(2, { user: "root", ifActive: 0 }), { code: "stale_version" });
  assert.equal(await store.bundles.activate(3, { user: "root" }), undefined);

  await store.bundles.activate(2, { user: "root", ifActive: 1 });
  assert.equal(activeRole(store), "two");
  await store.bundles.activate(1, { user: "root" });
  await store.bundles.activate(1, { user: "root" });
  assert.deepEqual(await store.bundles.active(), { version: 1, digest, previous: 2 });
});

Deno.test("a bundle that is handed over compiled is not compiled again", async () => {
  await using site = new StoreSite();
  const store = await site.open();
  const policy = policyWithRole("one");
  await upload(store, "one", { policy });
  assert.equal(store.snapshot.bundle.policy, policy);
});

Deno.test("an upload that dies at any write leaves the old bundle, and its chunks are swept", async () => {
  await using site = new StoreSite();
  const { store, faults } = await site.openFaulty({ background: false });
  const raw = await site.raw();
  await upload(store, "old");
  const files = filesWithRole("big", `ü😀${noise(1_200_000)}`);
  let survived = 0;
  for (; store.snapshot.bundle.version === 1; survived++) {
    let left = survived;
    faults.onCommit = (commit) => left-- > 0 ? commit() : Promise.reject(new Error("killed"));
    const added = await upload(store, "big", { files }).catch(() => undefined);
    assert.equal(activeRole(await site.open({ background: false })), added ? "big" : "old");
  }
  assert.ok(survived > 3);

  faults.onCommit = undefined;
  const uploads = async () =>
    new Set((await raw.list(under(["bundle_chunk"]), { limit: 500 })).map(({ key }) => key[1]));
  await store.sweep();
  assert.ok((await uploads()).size > 2);
  await store.sweep(Date.now() + 2 * 3600_000);
  assert.equal((await uploads()).size, 2);
  assert.deepEqual(await store.bundles.files(2), files);
});

Deno.test("an active bundle that does not load allows nothing, while locks and later bundles are followed", async () => {
  await using site = new StoreSite();
  const [a, b] = [await site.open(), await site.open()];
  await upload(a, "one");
  await waitFor(() => b.snapshot.bundle);
  await upload(a, "bad", { files: [{ path: "bad.yaml", text: "kind: from_a_later_release" }] });
  await a.locks.create({ target: { user: "ana" }, author: "root" });
  await waitFor(() => b.snapshot.bundleError && b.snapshot.locks.length === 1);
  for (const { snapshot } of [a, b, await site.open()]) {
    assert.equal(snapshot.bundle, undefined);
    assert.match(snapshot.bundleError, /^Bundle 2 does not load/);
  }
  await a.bundles.activate(1, { user: "root" });
  await waitFor(() => b.snapshot.bundle?.version === 1);
  assert.equal(b.snapshot.bundleError, undefined);
});

Deno.test("a bundle with a missing chunk does not load", async () => {
  await using site = new StoreSite();
  await upload(await site.open(), "big", { files: filesWithRole("big", noise(200_000)) });
  const raw = await site.raw();
  await raw.commit([], [{ key: KEYS.bundleChunk(JSON.parse((await raw.get(KEYS.bundle(1))).value).upload, 1) }]);
  assert.match((await site.open()).snapshot.bundleError, /stored files are damaged/);
});

Deno.test("a lock does not wait for a large bundle to compile", async () => {
  await using site = new StoreSite();
  const [a, b] = [await site.open({ background: false }), await site.open({ background: false })];
  await upload(a, "one");
  await b.refresh();
  const text = Array.from({ length: 300 }, (_, n) => filesWithRole(`r${n}`)[0].text).join("---\n");
  await upload(a, "many", { files: [{ path: "many.yaml", text }] });
  await a.locks.create({ target: { user: "ana" }, author: "root" });
  const seen = [];
  b.onChange(({ bundle, locks }) => seen.push([bundle.version, locks.length]));
  await b.refresh();
  assert.deepEqual(seen, [[1, 1], [2, 1]]);
});

/** Starts an instance on the site's store. Instances with the same `disk` have the same data folder. */
async function start(site, disk, role) {
  const { store } = await site.openFaulty({ dataDir: join(site.dataDir, disk), background: false });
  const { outcome } = await store.bundles.syncFolder({ path: "/policies", policy: policyWithRole(role) });
  return [outcome, activeRole(store)];
}

Deno.test("a restart undoes neither an upload nor a rollback, but takes up an edit and a revert", async () => {
  await using site = new StoreSite();
  const admin = await site.open();
  assert.deepEqual(await start(site, "disk", "one"), ["activated", "one"]);
  await upload(admin, "pushed");
  assert.deepEqual(await start(site, "disk", "one"), ["unchanged", "pushed"]);
  assert.deepEqual(await start(site, "disk", "two"), ["activated", "two"]);
  await admin.bundles.activate(2, { user: "root" });
  assert.deepEqual(await start(site, "disk", "two"), ["unchanged", "pushed"]);
  assert.deepEqual(await start(site, "disk", "one"), ["activated", "one"]);

  await upload(admin, "three");
  assert.deepEqual(await start(site, "disk", "three"), ["unchanged", "three"]);
  assert.deepEqual(await start(site, "disk", "one"), ["activated", "one"]);
});

Deno.test("an instance with an older folder does not undo a newer bundle, with or without a lasting disk", async () => {
  await using site = new StoreSite();
  assert.deepEqual(await Promise.all([start(site, "a", "one"), start(site, "b", "one")]).then((all) => all.sort()), [
    ["activated", "one"],
    ["unchanged", "one"],
  ]);
  await start(site, "a", "two");
  await start(site, "a", "three");
  assert.deepEqual(await start(site, "b", "one"), ["unchanged", "three"]);
  assert.deepEqual(await start(site, "b", "two"), ["superseded", "three"]);
  assert.deepEqual(await start(site, "blank", "one"), ["superseded", "three"]);
  assert.deepEqual(await start(site, "another blank", "four"), ["activated", "four"]);
});

Deno.test("an instance has the bundle that another activated while it was starting", async () => {
  await using site = new StoreSite();
  const { store: late } = await site.openFaulty({ dataDir: join(site.dataDir, "late"), background: false });
  await start(site, "early", "one");
  const { outcome } = await late.bundles.syncFolder({ path: "/policies", policy: policyWithRole("one") });
  assert.deepEqual([outcome, activeRole(late)], ["unchanged", "one"]);
});

Deno.test("a write that another instance made first is in the snapshot when it is answered", async () => {
  await using site = new StoreSite();
  const [a, b] = [await site.open({ background: false }), await site.open({ background: false })];
  await upload(a, "one");
  await upload(a, "two");
  const get = b.bundles.get.bind(b.bundles);
  b.bundles.get = async (version) => (await a.bundles.activate(version, { user: "root" }), get(version));
  await b.bundles.activate(1, { user: "root" });
  assert.equal(activeRole(b), "one");
});
