import { ByteBuffer } from "./byte_buffer.ts";
import { BACKSLASH, CLOSE_ARRAY, CLOSE_OBJECT, endsScalar, FilterError, JsonValue } from "./json_value.ts";
import { OPEN_ARRAY, OPEN_OBJECT, QUOTE } from "./json_value.ts";

/** The largest list item or watch event. etcd stores 1.5 MiB by default, and JSON escapes can make that six times more. */
export const MAX_ITEM_BYTES = 32 * 1024 * 1024;

/** The API server accepts objects nested 10,000 deep; a Table in a watch event wraps a few levels around them. */
export const MAX_DEPTH = 10_016;

/**
 * Finds where one JSON value ends, in a stream that may be cut anywhere, looking at each byte once.
 * It follows strings and brackets only. Whatever a decision rests on is read strictly afterwards, by `JsonValue`.
 */
export class JsonScanner {
  /** The index after the last byte that `scan` used of its chunk. */
  position = 0;

  readonly #outlineDepth: number;
  readonly #earlier = new ByteBuffer();
  /** Offset and bracket of each container that is still open, as `offset * 2`, plus 1 for an object. */
  readonly #open: number[] = [];
  #ends = new Map<number, number>();
  #depth = 0;
  #inString = false;
  #inScalar = false;
  /** 1 when the last chunk ended in a backslash, so that the next byte is escaped. */
  #skip = 0;

  /** `outlineDepth` is how many levels of the value can be read afterwards. */
  constructor(outlineDepth: number) {
    this.#outlineDepth = outlineDepth;
  }

  /** Whether a value has begun and not ended. */
  get busy(): boolean {
    return this.#earlier.length > 0;
  }

  /** For a stream that may now be quiet for long. */
  shrink(): void {
    this.#earlier.shrink();
  }

  /** Reads on from `chunk[from]`, which is the value's first byte unless the scanner is busy. */
  scan(chunk: Uint8Array, from: number): JsonValue | undefined {
    if (!this.busy) {
      const first = chunk[from];
      this.#inScalar = first !== OPEN_OBJECT && first !== OPEN_ARRAY && first !== QUOTE;
    }
    const end = this.#inScalar ? findScalarEnd(chunk, from) : this.#findEnd(chunk, from);
    this.position = end < 0 ? chunk.length : end;
    if (this.#earlier.length + this.position - from > MAX_ITEM_BYTES) {
      throw new FilterError(`one item is larger than ${MAX_ITEM_BYTES / 1024 / 1024} MiB`);
    }
    let bytes = chunk.subarray(from, this.position);
    if (end < 0 || this.busy) {
      this.#earlier.append(bytes);
      if (end < 0) return undefined;
      bytes = this.#earlier.take();
    }
    const ends = this.#ends;
    this.#ends = new Map();
    return new JsonValue({ bytes, ends }, 0, bytes.length);
  }

  #findEnd(chunk: Uint8Array, from: number): number {
    const length = chunk.length;
    const words = new DataView(chunk.buffer, chunk.byteOffset, length);
    const open = this.#open;
    const outlineDepth = this.#outlineDepth;
    const shift = this.#earlier.length - from;
    let depth = this.#depth;
    let inString = this.#inString;
    let index = from + this.#skip;

    while (index < length) {
      if (inString) {
        while (index < length) {
          if (index + 4 <= length) {
            const plain = plainBytesIn(words.getInt32(index, true));
            index += plain;
            if (plain === 4) continue;
          }
          const byte = chunk[index];
          if (byte === QUOTE) break;
          index += byte === BACKSLASH ? 2 : 1;
        }
        if (index >= length) break;
        index++;
        inString = false;
        if (depth === 0) return this.#finish(index);
      }
      while (index < length) {
        const byte = chunk[index++];
        if (byte === QUOTE) {
          inString = true;
          break;
        }
        // Square and curly brackets differ in this one bit.
        const bracket = byte | 0x20;
        if (bracket === OPEN_OBJECT) {
          if (depth === MAX_DEPTH) throw new FilterError(`one item is nested more than ${MAX_DEPTH} deep`);
          open[depth++] = (index - 1 + shift) * 2 + (byte === OPEN_OBJECT ? 1 : 0);
        } else if (bracket === CLOSE_OBJECT) {
          const opened = open[--depth];
          if ((opened & 1) !== (byte === CLOSE_ARRAY ? 0 : 1)) throw new FilterError("its brackets do not match");
          if (depth === 0) return this.#finish(index);
          if (depth <= outlineDepth) this.#ends.set(opened >> 1, index + shift);
        }
      }
    }
    this.#depth = depth;
    this.#inString = inString;
    this.#skip = index - length;
    return -1;
  }

  #finish(end: number): number {
    this.#depth = 0;
    this.#inString = false;
    this.#skip = 0;
    return end;
  }
}

function findScalarEnd(chunk: Uint8Array, from: number): number {
  for (let index = from; index < chunk.length; index++) {
    if (endsScalar(chunk[index])) return index;
  }
  return -1;
}

/**
 * How many of four bytes, lowest first, come before a quote or a backslash. Most of a list is inside strings.
 * `(x - 0x01010101) & ~x` sets the top bit of the lowest zero byte of `x`, and of none below it.
 */
function plainBytesIn(word: number): number {
  const quotes = word ^ 0x22222222;
  const backslashes = word ^ 0x5c5c5c5c;
  const found = (((quotes - 0x01010101) & ~quotes) | ((backslashes - 0x01010101) & ~backslashes)) & 0x80808080;
  return found === 0 ? 4 : (31 - Math.clz32(found & -found)) >> 3;
}
