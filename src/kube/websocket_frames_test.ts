import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { anyCutting, anyDamage, cut } from "../../tests/support/chunks.ts";
import { createFrameReader, encodeFrame, FrameError, OPCODE } from "./websocket_frames.ts";

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const HELLO = new TextEncoder().encode("Hello");

function read(input, { sizes = [Infinity], maxMessage = 100_000 } = {}) {
  const messages = [];
  const reader = createFrameReader({ maxMessage, onMessage: (...message) => messages.push(message) });
  for (const chunk of cut(input, sizes)) reader.push(chunk);
  return messages;
}

Deno.test("encodeFrame() writes the examples of RFC 6455", () => {
  assert.equal(encodeFrame(OPCODE.text, HELLO).toHex(), "810548656c6c6f");
  assert.equal(encodeFrame(OPCODE.binary, new Uint8Array(256)).subarray(0, 4).toHex(), "827e0100");
  assert.equal(encodeFrame(OPCODE.binary, new Uint8Array(65536)).subarray(0, 10).toHex(), "827f0000000000010000");
});

Deno.test("createFrameReader() joins fragments and passes a control frame that comes between them", () => {
  assert.deepEqual(read(hex("01 03 48656c  89 00  80 02 6c6f")), [[OPCODE.ping, new Uint8Array()], [
    OPCODE.text,
    HELLO,
  ]]);
});

Deno.test("createFrameReader() refuses a bad frame from its header alone", () => {
  const refusals = [
    ["c1 00", /reserved bit/],
    ["83 00", /unknown opcode 3/],
    ["81 85", /masked/],
    ["09 00", /control frame/],
    ["89 7e", /control frame/],
    ["80 00", /continues no message/],
    ["01 00 81 00", /within another/],
    ["82 7f ffffffffffffffff", /over 4 bytes/],
    ["02 03 010203 80 02", /over 4 bytes/],
  ];
  for (const [frames, cause] of refusals) assert.throws(() => read(hex(frames), { maxMessage: 4 }), cause, frames);
});

Deno.test("createFrameReader() reads nothing more after a fault", () => {
  const reader = createFrameReader({ maxMessage: 9, onMessage: () => assert.fail("a message came out") });
  assert.throws(() => reader.push(hex("c1 00")), /reserved bit/);
  assert.throws(() => reader.push(hex("81 00")), /earlier frame/);
});

Deno.test("createFrameReader() gives back what was sent, however it is fragmented and cut", async () => {
  const anyLength = fc.oneof({ weight: 20, arbitrary: fc.nat(130) }, fc.constantFrom(65535, 65536));
  const anyMessage = fc.tuple(fc.constantFrom(OPCODE.text, OPCODE.binary), anyLength, fc.option(fc.nat(130)));
  await fc.assert(
    fc.property(fc.array(anyMessage, { maxLength: 4 }), anyCutting, (plans, sizes) => {
      const sent = plans.map(([opcode, length]) => [opcode, new Uint8Array(length).map((_, index) => index * 7)]);
      const frames = sent.flatMap(([opcode, payload], index) => {
        const split = plans[index][2];
        if (split === null) return [encodeFrame(opcode, payload)];
        const first = encodeFrame(opcode, payload.subarray(0, split));
        first[0] = opcode;
        return [first, encodeFrame(OPCODE.continuation, payload.subarray(split))];
      });
      assert.deepEqual(read(Buffer.concat(frames), { sizes }), sent);
    }),
    { seed: 4, numRuns: 200 },
  );
});

Deno.test("createFrameReader() reads damaged frames alike in any cutting, or throws a FrameError", async () => {
  function outcome(input, sizes) {
    try {
      return read(input, { sizes, maxMessage: 8 });
    } catch (error) {
      if (!(error instanceof FrameError)) throw error;
      return error.message;
    }
  }
  await fc.assert(
    fc.property(
      anyDamage(hex("01 03 48656c 89 01 00 80 02 6c6f 82 7e 0002 0102 88 02 03e8")),
      anyCutting,
      (input, sizes) => assert.deepEqual(outcome(input, sizes), outcome(input, [Infinity])),
    ),
    { seed: 4, numRuns: 2000 },
  );
});
