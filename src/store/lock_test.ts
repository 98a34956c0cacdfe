import assert from "node:assert/strict";
import * as fc from "fast-check";
import { LockIndex } from "./lock.ts";

Deno.test("LockIndex finds a lock exactly when one in force matches on all of its fields", async () => {
  const name = fc.constantFrom("a", "b", "__proto__");
  const some = (fields) => fc.record(fields, { requiredKeys: [] });
  const target = some({ user: name, role: name, kube_cluster: name, access_request: name, token_id: name })
    .filter((fields) => Object.keys(fields).length > 0);
  const lock = fc.record({ target, expires: fc.constantFrom(undefined, 9, 10, 11) });
  const names = fc.array(name, { maxLength: 2 });
  const subject = some({ user: name, roles: names, cluster: name, accessRequests: names, tokenId: name });
  await fc.assert(
    fc.property(fc.array(lock, { maxLength: 6 }), subject, (locks, who) => {
      const has = {
        user: [who.user],
        role: who.roles,
        kube_cluster: [who.cluster],
        access_request: who.accessRequests,
        token_id: [who.tokenId],
      };
      const holding = locks.filter(({ target, expires = Infinity }) =>
        expires > 10 && Object.entries(target).every(([field, value]) => has[field]?.includes(value))
      );
      const found = new LockIndex(locks).find(who, 10);
      assert.ok(holding.length === 0 ? found === undefined : holding.includes(found));
    }),
    { seed: 1, numRuns: 2000 },
  );
});
