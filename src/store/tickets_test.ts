import assert from "node:assert/strict";
import { StoreSite } from "../../tests/support/store.ts";
import { under } from "./database.ts";

Deno.test("a ticket is taken once, as its own kind, before its deadline", async () => {
  await using site = new StoreSite();
  const [a, b] = [await site.open(), await site.open()];
  const secret = await a.tickets.create("link", { user: "ana" }, 60_000);
  assert.ok(!(await (await site.raw()).list(under(["ticket"]), { limit: 1 }))[0].key.includes(secret));
  assert.equal(await b.tickets.take("session", secret), undefined);
  assert.deepEqual(await b.tickets.peek("link", secret), { user: "ana" });
  const taken = await Promise.all([a, b, a, b].map(({ tickets }) => tickets.take("link", secret)));
  assert.deepEqual(taken.filter(Boolean), [{ user: "ana" }]);

  const late = await a.tickets.create("link", true, 0);
  assert.deepEqual([await a.tickets.peek("link", late), await a.tickets.take("link", late)], [undefined, undefined]);
  const removed = await a.tickets.create("session", true, 60_000);
  await b.tickets.remove("session", removed);
  assert.equal(await a.tickets.peek("session", removed), undefined);
});
