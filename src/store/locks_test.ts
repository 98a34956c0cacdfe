import assert from "node:assert/strict";
import { allEvents, allOf, StoreSite } from "../../tests/support/store.ts";

Deno.test("locks.create() refuses a lock that would hold nobody, or is too long", async () => {
  await using site = new StoreSite();
  const { locks, snapshot } = await site.open();
  for (
    const [fields, message] of [
      [{ target: {} }, /names none of/],
      [{ target: { user: "" } }, /its user must have from 1/],
      [{ target: { role: "r".repeat(1025) } }, /its role must have/],
      [{ message: "m".repeat(4097) }, /message is longer/],
      [{ expires: NaN }, /end is not a time/],
    ]
  ) await assert.rejects(locks.create({ target: { user: "ana" }, author: "root", ...fields }), { message });
  assert.deepEqual([snapshot.revision, (await locks.list()).items], [0, []]);
  assert.equal(await locks.remove("x".repeat(5000), "root"), undefined);
});

Deno.test("locks are listed while in force, and swept with an event after their end", async () => {
  await using site = new StoreSite();
  const store = await site.open();
  const create = (user, expires) => store.locks.create({ target: { user }, author: "root", expires });
  const over = await create("over", Date.now() - 1);
  const kept = [await create("a"), await create("b", Date.now() + 3600_000), await create("c")];
  const listed = await allOf((cursor) => store.locks.list({ limit: 2, cursor }));
  assert.deepEqual(new Set(listed), new Set(kept));
  assert.ok(listed[0].created >= listed[1].created && listed[1].created >= listed[2].created);

  await store.sweep(Date.now() + 120_000);
  assert.deepEqual(store.snapshot.locks, kept);
  assert.deepEqual((await allEvents(store, { event: "lock.expire" })).map(({ id }) => id), [over.id]);
});
