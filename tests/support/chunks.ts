import { Buffer } from "node:buffer";
import * as fc from "fast-check";

/** Chunk sizes to cut a stream by, used in turn. */
export const anyCutting = fc.array(fc.oneof(fc.integer({ min: 1, max: 4 }), fc.integer({ min: 1, max: 400 })), {
  minLength: 1,
  maxLength: 8,
});

/** Yields `input` in pieces, and overwrites each afterwards, as a socket that reuses its buffer would. */
export function* cut(input: string | Uint8Array, sizes: readonly number[]): Generator<Uint8Array> {
  const bytes = Buffer.from(input);
  for (let start = 0, turn = 0; start < bytes.length; turn++) {
    const piece = bytes.subarray(start, start += sizes[turn % sizes.length]);
    yield piece;
    piece.fill(0);
  }
}

/** One to three bytes of `original` replaced, inserted or removed, mostly by bytes that mean something in a format. */
export function anyDamage(original: string | Uint8Array): fc.Arbitrary<Uint8Array> {
  const bytes = [...Buffer.from(original)];
  const byte = fc.oneof(fc.constantFrom(...Buffer.from('{}[]",:\\ \n0n')), fc.nat(255));
  const edit = fc.tuple(fc.noBias(fc.nat(bytes.length - 1)), fc.nat(1), fc.array(byte, { maxLength: 1 }));
  return fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) => {
    const damaged = [...bytes];
    for (const [at, removed, added] of edits) damaged.splice(at, removed, ...added);
    return Uint8Array.from(damaged);
  });
}
