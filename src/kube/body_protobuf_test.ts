import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { anyDamage } from "../../tests/support/chunks.ts";
import { envelope, field, PROTOBUF, varint } from "../../tests/support/protobuf.ts";
import { BodyError, readObjectName } from "./body_name.ts";

/** Every value of one field, read as leniently as Go's generated code does. It throws where Go fails. */
function valuesOf(message, wanted) {
  const values = [];
  let index = 0;
  function readVarint() {
    let value = 0n;
    for (let shift = 0n; shift < 64n && index < message.length; shift += 7n) {
      value |= BigInt(message[index] & 0x7f) << shift;
      if (message[index++] < 0x80) return BigInt.asUintN(64, value);
    }
    assert.fail("Go cannot read this number");
  }
  while (index < message.length) {
    const tag = readVarint();
    const [number, type] = [Number(BigInt.asIntN(32, tag >> 3n)), Number(tag & 7n)];
    const length = type === 2 ? Number(readVarint()) : { 0: 0, 1: 8, 5: 4 }[type];
    if (type === 0) readVarint();
    assert.ok(number > 0 && index + length <= message.length && (number !== wanted || type === 2), "Go refuses this");
    if (number === wanted) values.push(message.subarray(index, index + length));
    index += length;
  }
  return values;
}

/** The last of repeated bytes wins, and repeated messages are merged. */
function readAsGo(body) {
  const metadata = valuesOf(valuesOf(body.subarray(4), 2).at(-1), 1);
  const text = (number) => `${metadata.flatMap((part) => valuesOf(part, number)).at(-1) ?? ""}`;
  return { name: text(1), generateName: text(2), namespace: text(3) };
}

/** Up to four fields, some of them repeated, padded, of another type, or with a number that wraps round. */
function anyFields(content) {
  const number = fc.integer({ min: 1, max: 5 });
  const padded = ([tag, ...rest]) => Uint8Array.of(tag | 0x80, 0, ...rest);
  const text = fc.tuple(number, content).map(([at, parts]) => field(at, ...parts));
  const odd = fc.oneof(
    text.map(padded),
    fc.tuple(number, content).map(([at, parts]) => field(at + 2 ** 32, ...parts)),
    fc.tuple(number, fc.nat()).map(([at, value]) => Uint8Array.of(at * 8, ...varint(value))),
  );
  return fc.array(fc.oneof({ weight: 4, arbitrary: text }, odd), { maxLength: 4 });
}

Deno.test("readObjectName() reads the names that Go reads from protobuf, or refuses it", async () => {
  const anyMetadata = anyFields(fc.constantFrom(["web"], ["db"], ["é"], []));
  const anyBody = fc.tuple(anyMetadata, anyFields(anyMetadata), anyFields(anyMetadata))
    .map(([metadata, more, after]) => envelope("Pod", [field(1, ...metadata), ...more], ...after.slice(3)));
  let named = 0;
  await fc.assert(
    fc.property(anyBody.chain((body) => fc.oneof(fc.constant(body), anyDamage(body))), (body) => {
      let names;
      try {
        names = readObjectName(PROTOBUF, body);
      } catch (error) {
        if (error instanceof BodyError) return;
        throw error;
      }
      assert.deepEqual(names, readAsGo(Buffer.from(body)));
      if (names.name !== "") named++;
    }),
    { seed: 4, numRuns: 3000 },
  );
  assert.ok(named > 50, `only ${named} bodies gave a name`);
});
