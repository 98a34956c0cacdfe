import assert from "node:assert/strict";
import { join } from "node:path";
import { filesWithRole, sampleRequest, StoreSite } from "../../tests/support/store.ts";
import { waitFor } from "../../tests/support/wait.ts";
import { generateKeys, withMissingKeys } from "../identity/signing_key.ts";
import { SQLITE_FILE } from "./connect.ts";
import { under } from "./database.ts";
import { FORMAT, KEYS } from "./layout.ts";

Deno.test("openStore() keeps the file from other users, and marks it with its format", async () => {
  await using site = new StoreSite();
  const dataDir = join(site.dataDir, "new");
  await (await site.open({ dataDir })).locks.create({ target: { user: "ana" }, author: "root" });
  assert.equal(Deno.statSync(dataDir).mode & 0o777, 0o700);
  const files = [...Deno.readDirSync(dataDir)].map(({ name }) => name);
  assert.ok(files.includes(SQLITE_FILE));
  for (const name of files) assert.equal(Deno.statSync(join(dataDir, name)).mode & 0o777, 0o600, name);

  await site.open();
  assert.equal(JSON.parse((await (await site.raw()).get(KEYS.head)).value).format, FORMAT);
});

Deno.test("openStore() refuses a newer format, an unknown one and a stranger's data, and writes nothing", async () => {
  for (
    const [write, message] of [
      [{ key: KEYS.head, value: '{"format":2}' }, /has format 2, and this release reads format 1\. Upgrade/],
      [{ key: KEYS.head, value: "hello" }, /format is unknown/],
      [{ key: ["customers", 1], value: "{}" }, /format is unknown/],
    ]
  ) {
    await using site = new StoreSite();
    const raw = await site.raw();
    await raw.commit([], [write]);
    await assert.rejects(site.open(), { name: "StoreFormatError", message });
    assert.deepEqual((await raw.list(under([]), { limit: 5 })).map(({ key }) => key), [write.key]);
  }
});

Deno.test("openStore() names a file that is not a database", async () => {
  await using site = new StoreSite();
  Deno.writeTextFileSync(join(site.dataDir, SQLITE_FILE), "not a database, but long enough to be taken for one");
  await assert.rejects(site.open(), { name: "StoreUnavailableError", message: /store\.sqlite did not open/ });
});

Deno.test("instances that start together agree on one store and one set of keys", async () => {
  await using site = new StoreSite();
  const stores = await Promise.all([site.open(), site.open(), site.open()]);
  await Promise.all(stores.map(async (store) => {
    const fresh = await generateKeys(Date.now());
    await store.keys.update((keys) => withMissingKeys(keys, fresh));
  }));
  assert.equal(stores[0].snapshot.signingKeys.length, 2);
  for (const store of stores) assert.deepEqual(store.snapshot.signingKeys, stores[0].snapshot.signingKeys);
  assert.equal(stores[0].snapshot.revision, 1);
});

Deno.test("a write is visible at once on its own instance, and soon on another", async () => {
  await using site = new StoreSite();
  const [a, b] = [await site.open(), await site.open()];
  const seen = [];
  b.onChange((snapshot, { requests }) => seen.push({ revision: snapshot.revision, requests }));
  const before = a.snapshot;
  const lock = await a.locks.create({ target: { user: "ana" }, message: "Laptop lost", author: "root" });
  assert.deepEqual(a.snapshot.findLock({ user: "ana" }, Date.now()), lock);
  assert.equal(before.findLock({ user: "ana" }, Date.now()), undefined);
  const request = await a.requests.create(sampleRequest({ state: "APPROVED" }), { events: [] });
  await a.bundles.add({ files: filesWithRole("one"), author: "root", activate: true });
  assert.ok(a.snapshot.bundle.policy.roles.has("one"));

  await waitFor(() => b.snapshot.bundle?.version === 1);
  assert.deepEqual(b.snapshot.findLock({ user: "ana" }, Date.now()), lock);
  assert.deepEqual(b.snapshot.grantsOf("ana").map(({ id }) => id), [request.id]);
  assert.deepEqual(seen.flatMap(({ requests }) => requests), [request.id]);
  assert.deepEqual(seen, seen.toSorted((x, y) => x.revision - y.revision));
});

Deno.test("a new snapshot shares what did not change, and costs no read of past requests", async () => {
  await using site = new StoreSite();
  const a = await site.open();
  await a.bundles.add({ files: filesWithRole("one"), author: "root", activate: true });
  await a.requests.create(sampleRequest({ state: "APPROVED" }), { events: [] });
  for (let n = 0; n < 50; n++) await a.requests.create(sampleRequest({ state: "DENIED" }), { events: [] });
  const { store: b, faults } = await site.openFaulty({ background: false });
  assert.ok(faults.reads < 20, `${faults.reads} reads to start`);

  const before = b.snapshot;
  await a.requests.create(sampleRequest({ user: "ben", state: "APPROVED" }), { events: [] });
  faults.reads = 0;
  await b.refresh();
  assert.equal(faults.reads, 2);
  assert.equal(b.snapshot.grantsOf("ben").length, 1);
  assert.equal(before.grantsOf("ben").length, 0);
  assert.equal(b.snapshot.bundle, before.bundle);
  assert.equal(b.snapshot.locks, before.locks);
  assert.equal(b.snapshot.grantsOf("ana"), before.grantsOf("ana"));
});

Deno.test("an instance that the change log has left behind reads the whole state", async () => {
  await using site = new StoreSite();
  const a = await site.open();
  const old = await a.locks.create({ target: { user: "ana" }, author: "root" });
  const b = await site.open({ background: false });
  await a.locks.remove(old.id, "root");
  await (await site.raw()).deleteRange(under(["change"]));
  const lock = await a.locks.create({ target: { user: "ben" }, author: "root" });
  const skipped = [];
  b.onChange((_, changes) => skipped.push(changes.skipped));
  await b.refresh();
  assert.deepEqual(b.snapshot.locks, [lock]);
  assert.deepEqual(skipped, [true]);
});

Deno.test("a store that is emptied, replaced, set back or upgraded is never read as having no locks", async () => {
  await using site = new StoreSite();
  const store = await site.open({ background: false });
  const raw = await site.raw();
  await store.locks.create({ target: { user: "ana" }, author: "root" });
  const { value } = await raw.get(KEYS.head);
  const changed = (fields) => JSON.stringify({ ...JSON.parse(value), ...fields });
  await raw.deleteRange(under(["lock"]));
  for (
    const [head, message] of [
      [undefined, /has been emptied/],
      [changed({ store: "other", revision: 9 }), /another store/],
      [changed({ revision: 0, write: "earlier" }), /went back from revision 1 to 0/],
      [changed({ format: 2 }), /Upgrade Postern/],
      [changed({ restoring: true }), /a restore is running/],
    ]
  ) {
    await raw.commit([], [{ key: KEYS.head, value: head }]);
    const refusal = { name: "StoreUnavailableError", message };
    await assert.rejects(store.locks.create({ target: { user: "ben" }, author: "root" }), refusal);
    await assert.rejects(store.refresh(), refusal);
    await assert.rejects(store.requests.list(), refusal);
    assert.equal(store.isFresh(), false);
    assert.ok(store.snapshot.findLock({ user: "ana" }, Date.now()));

    await raw.commit([], [{ key: KEYS.head, value }]);
    await store.refresh();
    assert.equal(store.isFresh(), true);
  }
});

Deno.test("an instance that has used a remote store does not start on an empty or another one", async () => {
  await using first = new StoreSite();
  await using second = new StoreSite();
  const options = { url: "http://127.0.0.1:1", dataDir: first.dataDir };
  await first.openFaulty(options);
  await assert.rejects(second.openFaulty(options), /it is empty, but this instance has used it before/);
  await second.open();
  await assert.rejects(second.openFaulty(options), /not the one that this instance used before/);
  await first.openFaulty(options);
});

Deno.test("a hosted instance refuses a store that is private to it", async () => {
  await using site = new StoreSite();
  const script = `import { openStore } from "${import.meta.resolve("./store.ts")}";
    await openStore({ dataDir: ".", hosted: true }).catch((error) => console.log(error.message));`;
  const { stdout } = await new Deno.Command(Deno.execPath(), {
    args: ["eval", "--config", join(import.meta.dirname, "../../deno.json"), script],
    cwd: site.dataDir,
    env: { DENO_KV_DEFAULT_PATH: ":memory:" },
  }).output();
  assert.match(new TextDecoder().decode(stdout), /private store.*deno deploy database assign/);
});

Deno.test("a silent store makes the snapshot stale and calls fail fast, until it answers again", async () => {
  await using site = new StoreSite();
  const { store, faults } = await site.openFaulty({ deadline: 1000 });
  const other = await site.open();
  faults.hold();
  await other.locks.create({ target: { user: "ana" }, author: "root" });
  await assert.rejects(store.requests.list(), { name: "StoreUnavailableError", message: /did not answer within 1 s/ });
  const outcomes = await Promise.allSettled(Array.from({ length: 1000 }, () => store.requests.list()));
  assert.ok(outcomes.every(({ reason }) => reason.name === "StoreUnavailableError"));
  assert.ok(store.stats().callsInFlight < 16);
  await waitFor(() => !store.isFresh());
  assert.match(store.stats().problem, /did not answer/);

  faults.release();
  await waitFor(() => store.isFresh() && store.stats().problem === undefined);
  assert.ok(store.snapshot.findLock({ user: "ana" }, Date.now()));
  assert.deepEqual(site.logs.map(({ message }) => message), ["store is unavailable", "store is back"]);
});
