import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { maskedFrame } from "../../tests/support/kube_fixtures.ts";
import { encodeFrame, OPCODE } from "../kube/websocket_frames.ts";
import { anyBytes, spdyActivity, webSocketActivity } from "./activity.ts";

const SPDY_PING = Buffer.from("800300060000000400000001", "hex");
const SPDY_DATA = Buffer.from("000000010000000280ff", "hex");
const SEEDED = { seed: 20261221, numRuns: 500 };

function sawUse(scan, bytes, step) {
  let saw = false;
  for (let at = 0; at < bytes.length; at += step) saw = scan(bytes.subarray(at, at + step)) || saw;
  return saw;
}

Deno.test("the scanners see use in data frames only, however the bytes are cut", async () => {
  const protocols = [
    [spdyActivity, SPDY_PING, SPDY_DATA],
    [() => webSocketActivity(anyBytes), maskedFrame(OPCODE.ping, "hello"), maskedFrame(OPCODE.binary, "x")],
    [
      () => webSocketActivity(anyBytes),
      encodeFrame(OPCODE.pong, Buffer.of()),
      encodeFrame(OPCODE.binary, Buffer.alloc(300, 0x89)),
    ],
    [
      () => webSocketActivity(spdyActivity()),
      maskedFrame(OPCODE.binary, SPDY_PING),
      maskedFrame(OPCODE.binary, SPDY_DATA),
    ],
  ];
  await fc.assert(
    fc.property(
      fc.constantFrom(...protocols),
      fc.array(fc.boolean()),
      fc.integer({ min: 1, max: 40 }),
      ([make, ping, data], uses, step) => {
        const scan = make();
        assert.deepEqual(uses.map((isUse) => sawUse(scan, Buffer.concat([ping, isUse ? data : ping]), step)), uses);
      },
    ),
    SEEDED,
  );
});

Deno.test("the scanners answer alike for any bytes, whole or one at a time", async () => {
  await fc.assert(
    fc.property(fc.uint8Array({ maxLength: 200 }), (bytes) => {
      for (const make of [spdyActivity, () => webSocketActivity(spdyActivity())]) {
        assert.equal(sawUse(make(), bytes, 1), sawUse(make(), bytes, 200));
      }
    }),
    SEEDED,
  );
});
