import assert from "node:assert/strict";
import { allEvents, allOf, noise, sampleRequest, StoreSite } from "../../tests/support/store.ts";
import { KEYS } from "./layout.ts";
import { positionOf } from "./page.ts";
import { entriesOf } from "./requests.ts";
import { under } from "./database.ts";

const create = (store, fields, options) => store.requests.create(sampleRequest(fields), { events: [], ...options });
const set = (store, id, fields) => store.requests.update(id, (old) => ({ request: { ...old, ...fields }, events: [] }));
const ids = (requests) => requests.map(({ id }) => id);

Deno.test("updates through three instances at the same moment are all applied, each once", async () => {
  await using site = new StoreSite();
  const stores = [await site.open(), await site.open(), await site.open()];
  const { id } = await create(stores[0]);
  const authors = Array.from({ length: 60 }, (_, n) => `reviewer-${n}`);
  await Promise.all(authors.map((author, n) =>
    stores[n % 3].requests.update(id, (old) => ({
      request: { ...old, reviews: [...old.reviews, { author }] },
      events: [{ event: "access_request.review", reviewer: author }],
    }))
  ));
  assert.deepEqual((await stores[1].requests.get(id)).reviews.map(({ author }) => author).sort(), authors.toSorted());
  assert.deepEqual((await allEvents(stores[2])).map(({ reviewer }) => reviewer).sort(), authors.toSorted());
});

Deno.test("the cap on pending requests holds across instances, and counts none that has run out", async () => {
  await using site = new StoreSite();
  const stores = [await site.open(), await site.open()];
  await create(stores[0], { reviewBy: Date.now() - 1 });
  await create(stores[0], { user: "ben" });
  const tries = Array.from({ length: 10 }, (_, n) => create(stores[n % 2], {}, { maxPending: 3 }));
  const outcomes = await Promise.allSettled(tries);
  assert.deepEqual(outcomes.flatMap(({ reason }) => reason?.code ?? []), Array(7).fill("too_many_pending"));
  await set(stores[0], outcomes.find(({ value }) => value).value.id, { state: "DENIED" });
  await create(stores[1], {}, { maxPending: 3 });
});

Deno.test("requests are listed newest first, by user and by state, as they move between states", async () => {
  await using site = new StoreSite();
  const store = await site.open();
  const users = ["ana", "ü".repeat(3000)];
  const all = [];
  for (let n = 0; n < 48; n++) {
    const { id } = await create(store, { user: users[n % 2], created: 1000 + n });
    all.unshift(await set(store, id, { state: ["PENDING", "APPROVED", "DENIED"][n % 3] }));
  }
  const states = { PENDING: ["PENDING"], DENIED: ["DENIED"], OPEN: ["PENDING", "APPROVED"], REVOKED: [] };
  for (const user of [undefined, ...users]) {
    for (const state of [undefined, ...Object.keys(states)]) {
      const expected = all.filter((one) =>
        (!user || one.user === user) && (!state || states[state].includes(one.state))
      );
      assert.deepEqual(await allOf((cursor) => store.requests.list({ user, state, limit: 8, cursor })), expected);
    }
  }
  const where = ({ created }) => created % 23 === 0;
  assert.deepEqual(await allOf((cursor) => store.requests.list({ where, limit: 1, cursor })), all.filter(where));
  await assert.rejects(store.requests.list({ cursor: "nonsense" }), { code: "bad_cursor" });
  await assert.rejects(store.requests.list({ limit: 0 }), { code: "bad_value" });
});

Deno.test("a listing reads only what is visible, and its cursor names nothing else", async () => {
  await using site = new StoreSite();
  const store = await site.open({ background: false });
  const all = Array.from({ length: 1300 }, (_, n) => {
    // So long a reason is left out of the index.
    const reason = n % 200 === 0 || n === 1 ? "x".repeat(4000) : "";
    return sampleRequest({ roles: [n % 100 === 0 ? "db" : "web"], reason, created: 5000 - n, state: "DENIED" });
  });
  const raw = await site.raw();
  for (let at = 0; at < all.length; at += 100) await raw.commit([], all.slice(at, at + 100).flatMap(entriesOf));
  // Reading this one would throw.
  await raw.commit([], [{ key: KEYS.request(all[2].id, 0), value: "{" }]);

  const isVisible = ({ roles }) => roles.includes("db");
  for (const state of [undefined, "DENIED"]) {
    const listed = await allOf(async (cursor) => {
      const page = await store.requests.list({ state, isVisible, limit: 3, cursor });
      if (page.next) assert.equal(positionOf({ cursor: page.next })[1], page.items.at(-1).id);
      return page;
    });
    assert.deepEqual(listed, all.filter(isVisible));
  }
});

Deno.test("a listing hands back a cursor rather than read without end", async () => {
  await using site = new StoreSite();
  const store = await site.open({ background: false });
  const all = Array.from({ length: 2600 }, (_, n) => sampleRequest({ created: 5000 - n, state: "DENIED" }));
  const raw = await site.raw();
  for (let at = 0; at < all.length; at += 100) await raw.commit([], all.slice(at, at + 100).flatMap(entriesOf));
  const where = ({ created }) => created <= 2500;
  const { items, next: cursor } = await store.requests.list({ where });
  assert.deepEqual([items, (await store.requests.list({ where, cursor })).items], [[], all.filter(where)]);
});

Deno.test("a grant is in the snapshot from approval to revocation or deletion, and active only in its time", async () => {
  await using site = new StoreSite();
  const store = await site.open();
  const [older, newer] = [await create(store, { created: 1000 }), await create(store, { created: 2000, starts: 5000 })];
  assert.deepEqual(store.snapshot.grantsOf("ana"), []);
  await set(store, newer.id, { state: "APPROVED" });
  await set(store, older.id, { state: "APPROVED" });
  const activeAt = (now) => ids(store.snapshot.activeGrantsOf("ana", now));
  assert.deepEqual([4999, 5000, older.ends].map(activeAt), [[older.id], [newer.id, older.id], [newer.id]]);
  await set(store, newer.id, { state: "REVOKED" });
  assert.deepEqual(ids(store.snapshot.grantsOf("ana")), [older.id]);
  await store.requests.delete(older.id, () => []);
  assert.deepEqual(store.snapshot.grantsOf("ana"), []);
});

Deno.test("a change that throws or gives nothing writes nothing", async () => {
  await using site = new StoreSite();
  const store = await site.open();
  const request = await create(store);
  await assert.rejects(store.requests.update(request.id, () => assert.fail("refused")), /refused/);
  assert.deepEqual(await store.requests.update(request.id, () => undefined), request);
  assert.equal(await store.requests.update("unknown", () => assert.fail()), undefined);
  assert.equal(await store.requests.delete("unknown", () => assert.fail()), undefined);
  assert.equal(store.snapshot.revision, 1);
});

Deno.test("a request larger than one value is kept whole, up to a stated limit", async () => {
  await using site = new StoreSite();
  const store = await site.open();
  const { id } = await create(store);
  for (const reason of ["😀".repeat(40_000), `語${noise(170_000)}`, "short"]) {
    await set(store, id, { reason });
    assert.equal((await store.requests.get(id)).reason, reason);
  }
  await assert.rejects(set(store, id, { reason: "x".repeat(180_000) }), { code: "too_large" });
});

Deno.test("open requests come due at their deadline, and ended ones go after the retention", async () => {
  await using site = new StoreSite();
  const store = await site.open({ audit: { retention: 1000 } });
  const pending = await create(store, { created: 10, reviewBy: 200 });
  const approved = await create(store, { created: 10, state: "APPROVED", ends: 100 });
  const due = async (now) => ids(await store.requests.due(now));
  assert.deepEqual([await due(99), await due(100), await due(200)], [[], [approved.id], [approved.id, pending.id]]);

  await set(store, approved.id, { state: "EXPIRED", closed: 100 });
  await store.sweep(1100);
  assert.equal((await store.requests.list()).items.length, 2);
  await store.sweep(5000);
  assert.deepEqual(ids((await store.requests.list()).items), [pending.id]);
  const keys = (await Array.fromAsync((await site.raw()).scan(under([])))).flatMap(({ key }) => key);
  assert.deepEqual([keys.includes(pending.id), keys.includes(approved.id)], [true, false]);
});
