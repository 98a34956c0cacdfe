import assert from "node:assert/strict";
import { allEvents, filesWithRole, sampleRequest, StoreSite } from "../../tests/support/store.ts";

const LOCK = { target: { user: "ana" }, author: "root" };

Deno.test("a write that the KV client sends twice is applied once", async () => {
  await using site = new StoreSite();
  const { store, faults } = await site.openFaulty({ background: false });
  faults.onCommit = async (commit) => (await commit(), commit());

  const lock = await store.locks.create(LOCK);
  assert.deepEqual(store.snapshot.locks, [lock]);
  assert.deepEqual(await store.locks.remove(lock.id, "root"), lock);
  assert.equal((await store.bundles.add({ files: filesWithRole("one"), author: "root", activate: true })).version, 1);
  const { id } = await store.requests.create(sampleRequest({ reason: "" }), { events: [] });
  const updated = await store.requests.update(
    id,
    (old) => ({ request: { ...old, reason: `${old.reason}x` }, events: [] }),
  );
  assert.equal(updated.reason, "x");
  assert.equal((await store.requests.get(id)).reason, "x");
  store.audit.record({ event: "kube.request", user: "ana" });

  assert.equal(store.snapshot.revision, 5);
  assert.deepEqual(
    (await allEvents(store)).map(({ event }) => event),
    ["kube.request", "bundle.activate", "bundle.upload", "lock.delete", "lock.create"],
  );
});

Deno.test("a write is planned under every lock that came before it, through whichever instance", async () => {
  await using site = new StoreSite();
  const [store, behind] = [await site.open({ background: false }), await site.open({ background: false })];
  const lock = await store.locks.create(LOCK);
  assert.deepEqual(behind.snapshot.locks, []);
  function confirm() {
    if (behind.snapshot.findLock({ user: "ana" }, Date.now())) throw new Error("ana is locked");
  }
  await assert.rejects(behind.locks.remove(lock.id, "ana", confirm), /ana is locked/);
  assert.deepEqual(await store.locks.get(lock.id), lock);
});

for (const order of ["before", "after"]) {
  Deno.test(`a write that timed out, and lands ${order} the client's repeat, is applied once`, async () => {
    await using site = new StoreSite();
    const { store, faults } = await site.openFaulty({ background: false, deadline: 1000 });
    const other = await site.open();
    let land;
    faults.onCommit = (commit) => new Promise((resolve) => land = () => commit().then(resolve));
    await assert.rejects(store.locks.create({ ...LOCK, idempotencyKey: "k" }), { name: "StoreUnavailableError" });

    if (order === "before") await land();
    const lock = await other.locks.create({ ...LOCK, idempotencyKey: "k" });
    if (order === "after") await land();
    assert.deepEqual((await other.locks.list()).items, [lock]);
    assert.equal((await allEvents(other)).length, 1);
  });
}

Deno.test("an idempotency key belongs to one user and one content", async () => {
  await using site = new StoreSite();
  const store = await site.open();
  const first = await store.locks.create({ ...LOCK, idempotencyKey: "k" });
  assert.notEqual((await store.locks.create({ ...LOCK, author: "ben", idempotencyKey: "k" })).id, first.id);
  await assert.rejects(
    store.locks.create({ ...LOCK, target: { user: "cy" }, idempotencyKey: "k" }),
    { code: "idempotency_key_reused" },
  );
  await store.locks.remove(first.id, "root");
  assert.deepEqual(await store.locks.create({ ...LOCK, idempotencyKey: "k" }), first);
  assert.equal(await store.locks.get(first.id), undefined);

  const request = await store.requests.create(sampleRequest(), { events: [], idempotencyKey: "k" });
  assert.deepEqual(await store.requests.create(sampleRequest(), { events: [], idempotencyKey: "k" }), request);
  const review = { key: "k", scope: ["review", "ben"], content: request.id };
  const change = (old) => ({ request: { ...old, reviews: [...old.reviews, { author: "ben" }] }, events: [] });
  await store.requests.update(request.id, change, review);
  assert.equal((await store.requests.update(request.id, change, review)).reviews.length, 1);
  const upload = { files: filesWithRole("one"), author: "root", activate: true, ifActive: 0, idempotencyKey: "k" };
  assert.deepEqual(await store.bundles.add(upload), await store.bundles.add(upload));
});
