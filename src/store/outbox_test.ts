import assert from "node:assert/strict";
import { sampleRequest, StoreSite } from "../../tests/support/store.ts";

Deno.test("an outbox entry has one holder at a time, and is due again until it is done", async () => {
  await using site = new StoreSite();
  const [a, b] = [await site.open(), await site.open()];
  await a.requests.create(sampleRequest(), { events: [], outbox: [{ integration: "ops", payload: { text: "hi" } }] });
  const now = Date.now();
  const claimed = (await Promise.all([a, b, a, b].map(({ outbox }) => outbox.claim(now, 1000)))).flat();
  assert.deepEqual(claimed.map(({ payload, attempts }) => [payload, attempts]), [[{ text: "hi" }, 1]]);
  assert.deepEqual(await b.outbox.claim(now + 999, 1000), []);

  const [taken] = await b.outbox.claim(now + 1000, 1000);
  await a.outbox.retry(claimed[0], now);
  await b.outbox.retry(taken, now + 5000);
  assert.deepEqual(await a.outbox.claim(now + 4999, 1000), []);
  const [last] = await a.outbox.claim(now + 5000, 1000);
  assert.deepEqual([last.id, last.attempts], [taken.id, 3]);
  await a.outbox.done(last);
  assert.deepEqual(await b.outbox.claim(now + 1e9, 1000), []);
});
