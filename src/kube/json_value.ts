import { ByteBuffer } from "./byte_buffer.ts";

export const QUOTE = 0x22;
export const COMMA = 0x2c;
export const COLON = 0x3a;
export const OPEN_ARRAY = 0x5b;
export const BACKSLASH = 0x5c;
export const CLOSE_ARRAY = 0x5d;
export const OPEN_OBJECT = 0x7b;
export const CLOSE_OBJECT = 0x7d;

/** A reply that cannot be filtered. The message never quotes the reply, since the caller may not be allowed to see it. */
export class FilterError extends Error {
  override readonly name = "FilterError";
  /** Watch events that were whole and filtered before the fault, in the chunk that held it. They may still be sent. */
  output: Uint8Array[] = [];

  constructor(cause: string) {
    super(`Cannot filter the cluster's reply: ${cause}`);
  }
}

/** A scanned value, and where each of its outer containers ends, by the offset at which it begins. */
export interface Outline {
  readonly bytes: Uint8Array;
  readonly ends: ReadonlyMap<number, number>;
}

const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const encoder = new TextEncoder();
const SCALAR = /^(?:null|true|false|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?)$/;

/** A JSON value that stays in its bytes: only the levels that are asked for are read, and the rest is jumped over. */
export class JsonValue {
  readonly #outline: Outline;
  readonly #start: number;
  readonly #end: number;

  constructor(outline: Outline, start: number, end: number) {
    this.#outline = outline;
    this.#start = start;
    this.#end = end;
    const first = outline.bytes[start];
    if (first === QUOTE || first === OPEN_OBJECT || first === OPEN_ARRAY) return;
    if (!SCALAR.test(plainText(outline.bytes, start, end) ?? "")) throw notJson();
  }

  get bytes(): Uint8Array {
    return this.#outline.bytes.subarray(this.#start, this.#end);
  }

  get isNull(): boolean {
    return this.#outline.bytes[this.#start] === 0x6e;
  }

  /** The string that this is. `what` names the value in an error. */
  text(what: string): string {
    if (this.#outline.bytes[this.#start] !== QUOTE) throw new FilterError(`${what} is not a string`);
    return decodeString(this.#outline.bytes, this.#start, this.#end);
  }

  /** The members of the object that this is. A repeated key is refused, as readers disagree on which one counts. */
  members(what: string): Map<string, JsonValue> {
    const { bytes } = this.#outline;
    if (bytes[this.#start] !== OPEN_OBJECT) throw new FilterError(`${what} is not an object`);
    const members = new Map<string, JsonValue>();
    for (let index = this.#firstEntry(); index >= 0;) {
      if (bytes[index] !== QUOTE) throw notJson();
      const keyEnd = this.#endOf(index);
      const key = decodeString(bytes, index, keyEnd);
      const colon = skipSpace(bytes, keyEnd);
      if (bytes[colon] !== COLON) throw notJson();
      if (members.has(key)) throw new FilterError(`${what} repeats a key`);
      const start = skipSpace(bytes, colon + 1);
      const end = this.#endOf(start);
      members.set(key, new JsonValue(this.#outline, start, end));
      index = this.#nextEntry(end);
    }
    return members;
  }

  /** The elements of the array that this is. Go writes an empty slice as `null`. */
  elements(what: string): JsonValue[] {
    if (this.isNull) return [];
    if (this.#outline.bytes[this.#start] !== OPEN_ARRAY) throw new FilterError(`${what} is not an array`);
    const elements: JsonValue[] = [];
    for (let index = this.#firstEntry(); index >= 0;) {
      const end = this.#endOf(index);
      elements.push(new JsonValue(this.#outline, index, end));
      index = this.#nextEntry(end);
    }
    return elements;
  }

  #firstEntry(): number {
    const index = skipSpace(this.#outline.bytes, this.#start + 1);
    return index === this.#end - 1 ? -1 : index;
  }

  #nextEntry(previousEnd: number): number {
    const { bytes } = this.#outline;
    const index = skipSpace(bytes, previousEnd);
    if (index === this.#end - 1) return -1;
    if (bytes[index] !== COMMA) throw notJson();
    return skipSpace(bytes, index + 1);
  }

  #endOf(start: number): number {
    const { bytes, ends } = this.#outline;
    const first = bytes[start];
    if (first === OPEN_OBJECT || first === OPEN_ARRAY) {
      const end = ends.get(start);
      if (end === undefined) throw new TypeError("Cannot read below the depth that the scanner outlined");
      return end;
    }
    let index = start;
    if (first !== QUOTE) {
      while (index < this.#end && !endsScalar(bytes[index])) index++;
      return index;
    }
    for (index++; index < this.#end && bytes[index] !== QUOTE; index++) {
      if (bytes[index] === BACKSLASH) index++;
    }
    return index + 1;
  }
}

/** Prints an object from values that keep their bytes, so that 64-bit numbers survive. */
export function printObject(members: Iterable<[string, { readonly bytes: Uint8Array }]>): Uint8Array {
  const printed = new ByteBuffer();
  for (const [key, value] of members) {
    printed.append(encoder.encode(`${printed.length === 0 ? "{" : ","}${JSON.stringify(key)}:`));
    printed.append(value.bytes);
  }
  printed.append(encoder.encode(printed.length === 0 ? "{}" : "}"));
  return printed.take();
}

export function printArray(elements: readonly Uint8Array[]): Uint8Array {
  const printed = new ByteBuffer();
  printed.append(Uint8Array.of(OPEN_ARRAY));
  for (const element of elements) {
    if (printed.length > 1) printed.append(Uint8Array.of(COMMA));
    printed.append(element);
  }
  printed.append(Uint8Array.of(CLOSE_ARRAY));
  return printed.take();
}

export function notJson(): FilterError {
  return new FilterError("it is not valid JSON");
}

/** The index of the first byte from `from` on that is no white space, or the length. */
export function skipSpace(bytes: Uint8Array, from: number): number {
  let index = from;
  while (index < bytes.length && isSpace(bytes[index])) index++;
  return index;
}

export function endsScalar(byte: number): boolean {
  return byte === COMMA || byte === CLOSE_OBJECT || byte === CLOSE_ARRAY || isSpace(byte);
}

function isSpace(byte: number): boolean {
  return byte === 0x20 || byte === 0x0a || byte === 0x0d || byte === 0x09;
}

function decodeString(bytes: Uint8Array, start: number, end: number): string {
  const plain = end - start <= 64 ? plainText(bytes, start + 1, end - 1) : undefined;
  if (plain !== undefined) return plain;
  try {
    return JSON.parse(decoder.decode(bytes.subarray(start, end)));
  } catch {
    throw notJson();
  }
}

/** Printable ASCII without escapes, as nearly all keys and names are. For short text this beats a `TextDecoder`. */
function plainText(bytes: Uint8Array, start: number, end: number): string | undefined {
  let text = "";
  for (let index = start; index < end; index++) {
    const byte = bytes[index];
    if (byte < 0x20 || byte > 0x7e || byte === BACKSLASH) return undefined;
    text += String.fromCharCode(byte);
  }
  return text;
}
