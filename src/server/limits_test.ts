import assert from "node:assert/strict";
import { ConnectionLimit, WriteLimit } from "./limits.ts";

Deno.test("WriteLimit allows a minute's writes at once, then one for each share of a minute", () => {
  const limit = new WriteLimit(3);
  const waits = [0, 0, 0, 0, 19_000, 20_000, 20_000, 600_000].map((now) => limit.charge("ana", now));
  assert.deepEqual(waits, [0, 0, 0, 20_000, 1000, 0, 20_000, 0]);
});

Deno.test("ConnectionLimit counts each address apart, and exempts a trusted proxy", () => {
  const limit = new ConnectionLimit(1, (address) => address === "proxy");
  const admitted = ["a", "a", "b", "proxy", "proxy"].map((address) => limit.admit(address));
  assert.deepEqual(admitted.map(Boolean), [true, false, true, true, true]);
  admitted[0]();
  assert.ok(limit.admit("a"));
  assert.deepEqual([limit.open, limit.refused], [4, 1]);
});
