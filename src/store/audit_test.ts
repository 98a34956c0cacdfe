import assert from "node:assert/strict";
import { join } from "node:path";
import * as fc from "fast-check";
import { allEvents, noise, StoreSite } from "../../tests/support/store.ts";
import { waitFor } from "../../tests/support/wait.ts";
import { Audit } from "./audit.ts";
import { batchesOf, streamOf } from "./audit_batch.ts";
import { stamp } from "./audit_event.ts";
import { under } from "./database.ts";

const numbers = (events) => events.map(({ n }) => n);
const upTo = (count) => Array.from({ length: count }, (_, n) => n);

Deno.test("events reach the store by themselves, and the rest on close, with a copy in the file", async () => {
  await using site = new StoreSite();
  const file = join(site.dataDir, "logs/audit.jsonl");
  const [a, b] = [await site.open({ audit: { file } }), await site.open()];
  await a.locks.create({ target: { user: "ana" }, author: "root" });
  a.audit.record({ event: "kube.request", user: "line\nbreak", time: "forged", uid: "forged" });
  await waitFor(async () => (await allEvents(b)).length === 2);
  for (const n of upTo(3000)) a.audit.record({ event: "kube.request", user: "ana", n, path: noise(200) });
  await a.close();

  const stored = await allEvents(b);
  assert.deepEqual(numbers(stored.slice(0, 3000)), upTo(3000).reverse());
  assert.equal(new Set(stored.map(({ uid }) => uid)).size, 3002);
  for (const { time, uid } of stored) {
    assert.match(`${time} ${uid}`, /^\d{4}-\d\d-\d\dT[\d:]{8}\.\d{3}Z [0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/);
  }
  assert.deepEqual(Deno.readTextFileSync(file).trimEnd().split("\n").map((line) => JSON.parse(line)), stored.reverse());
});

Deno.test("an audit file that cannot be opened stops the start, and one that fails later is counted", async () => {
  await using site = new StoreSite();
  await assert.rejects(site.open({ audit: { file: site.dataDir } }), /Cannot open the audit file/);
  const file = join(site.dataDir, "logs/audit.jsonl");
  const store = await site.open({ audit: { file } });
  Deno.removeSync(join(site.dataDir, "logs"), { recursive: true });
  await store.locks.create({ target: { user: "ana" }, author: "root" });
  await waitFor(() => store.stats().auditCopyLost === 1);
  assert.equal((await allEvents(store)).length, 1);
});

Deno.test("audit.query() pages through overlapping batches as a sort and a filter would", async () => {
  await using site = new StoreSite();
  const [store, raw] = [await site.open({ background: false }), await site.raw()];
  const name = fc.constantFrom("a", 'q"ü', "kube.request");
  const batch = fc.record({
    event: name,
    last: fc.integer({ min: 4, max: 16 }).map((n) => n * 250),
    events: fc.array(fc.record({ user: name, kubernetes_cluster: name, age: fc.constantFrom(0, 1, 500, 1000) })),
  });
  const time = fc.integer({ min: 0, max: 16 }).map((n) => n * 250);
  const query = fc.record(
    { limit: fc.integer({ min: 1, max: 9 }), user: name, event: name, cluster: name, since: time, until: time },
    { requiredKeys: ["limit"] },
  );
  const property = fc.asyncProperty(fc.array(batch), fc.array(query, { minLength: 5 }), async (batches, queries) => {
    await raw.deleteRange(under(["audit"]));
    const lines = batches.map(({ event, last, events }) =>
      events.map((one) => stamp({ ...one, event }, last - one.age))
    );
    await raw.commit(
      [],
      batches.flatMap(({ event, last }, n) => batchesOf(lines[n], { stream: streamOf(event), last })),
    );
    const all = lines.flat().sort().reverse().map((line) => JSON.parse(line));
    for (const query of queries) {
      const { user, event, cluster, since = 0, until = Infinity } = query;
      const expected = all.filter((one) =>
        one.user === (user ?? one.user) && one.event === (event ?? one.event) &&
        one.kubernetes_cluster === (cluster ?? one.kubernetes_cluster) &&
        Date.parse(one.time) >= since && Date.parse(one.time) <= until
      );
      assert.deepEqual(await allEvents(store, query), expected);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

Deno.test("audit.query() hands back a cursor rather than read without end, and retention deletes", async () => {
  await using site = new StoreSite();
  const [store, raw] = [await site.open({ audit: { retention: 1000 } }), await site.raw()];
  const batchAt = (last) =>
    batchesOf([stamp({ event: "e", user: last ? "ben" : "ana" }, last)], { stream: "control", last });
  for (const n of upTo(11)) await raw.commit([], upTo(500).flatMap((at) => batchAt(n * 500 + at)));
  const first = await store.audit.query({ user: "ana" });
  assert.deepEqual(first.items, []);
  assert.equal((await store.audit.query({ user: "ana", cursor: first.next ?? assert.fail() })).items.length, 1);

  await store.sweep(6490);
  assert.equal((await allEvents(store)).length, 10);
});

Deno.test("audit.follow() gives each event once, however late its instance stores it", async () => {
  await using site = new StoreSite();
  const [slow, quick] = [await site.open({ background: false }), await site.open({ background: false })];
  quick.audit.record({ event: "kube.request", user: "ana", n: "before" });
  await quick.audit.flush();
  let { cursor } = await quick.audit.follow();
  const next = async () => {
    const feed = await quick.audit.follow({ cursor, user: "ana" });
    cursor = feed.cursor;
    return [feed.items.map(({ n, event }) => n ?? event), feed.more];
  };

  slow.audit.record({ event: "kube.request", user: "ana", n: "early" });
  await quick.locks.create({ target: { user: "ben" }, author: "ana" });
  await quick.locks.create({ target: { user: "ben" }, author: "cy" });
  assert.deepEqual(await next(), [["lock.create"], false]);
  await slow.audit.flush();
  assert.deepEqual(await next(), [["early"], false]);
  assert.deepEqual(await next(), [[], false]);

  for (const n of upTo(150)) await (slow.audit.record({ event: "e", user: "ana", n }), slow.audit.flush());
  assert.deepEqual([await next(), await next()], [[upTo(100), true], [upTo(150).slice(100), false]]);
});

Deno.test("in an outage events wait in bounded memory, and those dropped are counted and reported", async () => {
  await using site = new StoreSite();
  const { store, database, faults } = await site.openFaulty({ background: false });
  const audit = new Audit(database, { log: site.log, maxWaitingBytes: 100_000 });
  faults.onCommit = () => Promise.reject(new Error("down"));
  for (const n of upTo(100)) {
    audit.record({ event: "kube.request", n, path: noise(2000) });
    await assert.rejects(audit.flush(), { name: "StoreUnavailableError" });
  }
  audit.record({ event: "session.end" });
  const kept = 100 - audit.lost;
  assert.ok(kept > 30 && kept < 60, `${kept} kept`);

  faults.onCommit = undefined;
  await audit.flush();
  await audit.flush();
  const [report, session, ...rest] = await allEvents(store);
  assert.deepEqual([report.event, report.count, session.event], ["audit.lost", 100 - kept, "session.end"]);
  assert.deepEqual(numbers(rest), upTo(kept).reverse());
});

Deno.test("an event too large for a value is kept, cut short and marked", async () => {
  await using site = new StoreSite();
  const store = await site.open();
  store.audit.record({ event: "e", user: "ana", path: noise(200_000), roles: upTo(9000).map(() => noise(20)) });
  const [event] = await allEvents(store, { user: "ana" });
  assert.deepEqual([event.truncated, event.path.length, event.roles[0].length], [true, 8193, 20]);
});
