import assert from "node:assert/strict";
import * as fc from "fast-check";
import { trustProxies } from "./client_address.ts";

const proxies = trustProxies([
  { address: "10.0.0.0", prefix: 8, family: "ipv4" },
  { address: "fd00::", prefix: 8, family: "ipv6" },
]);

const lines = (...values) => values.flatMap((value) => ["X-Forwarded-For", value]);

Deno.test("clientAddress() takes the nearest hop that is no trusted proxy", () => {
  for (
    const [peer, headers, expected] of [
      ["10.0.0.1", [], "10.0.0.1"],
      ["::ffff:10.0.0.1", lines("192.0.2.1"), "192.0.2.1"],
      ["10.0.0.1", lines("192.0.2.9, 192.0.2.1", "10.0.0.2"), "192.0.2.1"],
      ["fd00::1", lines("[2001:db8::1]:443"), "2001:db8::1"],
      ["10.0.0.1", lines("192.0.2.1:5000"), "192.0.2.1"],
      ["10.0.0.1", lines("192.0.2.1, unknown"), "10.0.0.1"],
      ["192.0.2.7", lines("10.0.0.2"), "192.0.2.7"],
    ]
  ) assert.equal(proxies.clientAddress(peer, headers), expected);
  assert.equal(trustProxies([]).clientAddress("::ffff:10.0.0.1", lines("192.0.2.1")), "10.0.0.1");
});

Deno.test("clientAddress() is never moved by what the client itself wrote", async () => {
  await fc.assert(
    fc.property(fc.array(fc.oneof(fc.string(), fc.ipV4(), fc.ipV6())), (written) => {
      assert.equal(proxies.clientAddress("192.0.2.1", lines(...written)), "192.0.2.1");
      assert.equal(proxies.clientAddress("10.0.0.1", lines([...written, "192.0.2.1"].join(","))), "192.0.2.1");
    }),
    { seed: 1 },
  );
});
