import assert from "node:assert/strict";
import { join } from "node:path";
import { allEvents, filesWithRole, noise, sampleRequest, StoreSite } from "../../tests/support/store.ts";
import { waitFor } from "../../tests/support/wait.ts";
import { restoreStore } from "./backup.ts";
import { under } from "./database.ts";
import { KEYS, TRANSIENT } from "./layout.ts";

const lock = (store, user) => store.locks.create({ target: { user }, author: "root" });
const lockedUsers = (store) => store.snapshot.locks.map(({ target }) => target.user).sort();

async function contentOf(site) {
  const entries = await Array.fromAsync((await site.raw()).scan(under([])));
  return entries.filter(({ key }) => !TRANSIENT.has(key[0])).map(({ key, value }) => ({ key, value }));
}

Deno.test("a restored store holds what the original did, and one event more", async () => {
  await using site = new StoreSite();
  await using target = new StoreSite();
  const store = await site.open();
  await lock(store, "ana");
  await store.bundles.add({ files: filesWithRole("big", noise(1_000_000)), author: "root", activate: true });
  await store.requests.create(sampleRequest({ state: "APPROVED", reason: "😀".repeat(20_000) }), { events: [] });
  store.audit.record({ event: "kube.request", user: "ana" });
  const file = join(site.dataDir, "backup.jsonl");
  const { records } = await store.backup(file);
  assert.equal(Deno.statSync(file).mode & 0o777, 0o600);

  assert.deepEqual(await restoreStore(target, file), { records });
  const withoutAudit = (entries) => entries.filter(({ key }) => key[0] !== "audit");
  assert.deepEqual(withoutAudit(await contentOf(target)), withoutAudit(await contentOf(site)));
  const restored = await target.open();
  const [trace, ...events] = await allEvents(restored);
  assert.deepEqual([trace.event, events], ["store.restore", await allEvents(store)]);
  assert.equal((await restored.bundles.add({ files: filesWithRole("next"), author: "root" })).version, 2);
});

Deno.test("a backup taken during writes is of one revision", async () => {
  await using site = new StoreSite();
  await using target = new StoreSite();
  const writer = await site.open();
  const { store, database } = await site.openFaulty({ background: false });
  const list = database.list.bind(database);
  let count = 0;
  let last = await lock(writer, "first");
  // Other writes get in before each read of the scan.
  database.list = async (range, options) => {
    await writer.locks.remove(last.id, "root");
    last = await lock(writer, `user-${++count}`);
    await writer.requests.create(sampleRequest({ state: "APPROVED" }), { events: [] });
    if (count < 20) await writer.bundles.add({ files: filesWithRole(`r${count}`), author: "root", activate: true });
    return list(range, options);
  };
  await store.backup(join(site.dataDir, "backup.jsonl"));
  await restoreStore(target, join(site.dataDir, "backup.jsonl"));

  const restored = await target.open();
  const rounds = (await restored.requests.list()).items.length;
  assert.ok(rounds > 20);
  assert.deepEqual(lockedUsers(restored), [`user-${rounds}`]);
  assert.equal(restored.snapshot.grantsOf("ana").length, rounds);
  assert.equal((await allEvents(restored, { event: "lock.delete" })).length, rounds);
  for (let n = 1; n < 20; n++) assert.deepEqual(await restored.bundles.files(n), filesWithRole(`r${n}`));
});

Deno.test("a file that is not a whole backup, or a store in use without force, is refused untouched", async () => {
  await using site = new StoreSite();
  const store = await site.open();
  await lock(store, "ana");
  const file = join(site.dataDir, "backup.jsonl");
  await store.backup(file);
  await lock(store, "ben");
  const before = await contentOf(site);
  await assert.rejects(restoreStore(site, file), { code: "not_empty", message: /--force/ });

  const text = Deno.readTextFileSync(file);
  for (
    const [damaged, message] of [
      ["", /it is empty/],
      ["kind: role\n", /not a Postern backup/],
      [text.slice(0, -20), /cut short/],
      [text.replace(/.*\n$/, ""), /cut short/],
      [text.replace("ana", "eve"), /does not match its checksum/],
      [text + text, /damaged at line/],
      [text.replace('"postern_backup":1', '"postern_backup":2'), /has format 2/],
    ]
  ) {
    Deno.writeTextFileSync(file, damaged);
    await assert.rejects(restoreStore(site, file, { force: true }), { name: "StoreFormatError", message });
  }
  assert.deepEqual(await contentOf(site), before);

  Deno.writeTextFileSync(file, `\ufeff${text.replaceAll("\n", "\r\n")}`);
  await restoreStore(site, file, { force: true });
  await waitFor(() => lockedUsers(store).join() === "ana" && store.isFresh());
  await lock(store, "cy");
  assert.deepEqual(lockedUsers(await site.open()), ["ana", "cy"]);
});

Deno.test("a store whose restore was cut short does not open until it is restored again", async () => {
  await using site = new StoreSite();
  const store = await site.open({ background: false });
  await lock(store, "ana");
  const file = join(site.dataDir, "backup.jsonl");
  await store.backup(file);
  const raw = await site.raw();
  const value = JSON.stringify({ ...JSON.parse((await raw.get(KEYS.head)).value), restoring: true });
  await raw.commit([], [{ key: KEYS.head, value }]);
  await raw.deleteRange(under(["lock"]));
  await assert.rejects(site.open(), /restore is running or was cut short/);
  await restoreStore(site, file, { force: true });
  assert.deepEqual(lockedUsers(await site.open()), ["ana"]);
});
