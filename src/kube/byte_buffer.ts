const EMPTY = new Uint8Array(0);

/** Collects copies of byte ranges, so that nothing keeps a reference to a chunk that its owner may reuse. */
export class ByteBuffer {
  #bytes = EMPTY;
  #length = 0;

  get length(): number {
    return this.#length;
  }

  append(bytes: Uint8Array): void {
    const needed = this.#length + bytes.length;
    if (needed > this.#bytes.length) {
      const larger = new Uint8Array(Math.max(needed, this.#bytes.length * 2));
      larger.set(this.#bytes.subarray(0, this.#length));
      this.#bytes = larger;
    }
    this.#bytes.set(bytes, this.#length);
    this.#length = needed;
  }

  /** Hands over what was collected and starts again empty. */
  take(): Uint8Array {
    const taken = this.#bytes.slice(0, this.#length);
    // A long-lived stream must not keep the room that its one large message needed.
    if (this.#bytes.length > REUSED_BYTES) this.#bytes = EMPTY;
    this.#length = 0;
    return taken;
  }

  /** Gives up the room that is kept for reuse, if nothing is waiting in it. */
  shrink(): void {
    if (this.#length === 0) this.#bytes = EMPTY;
  }
}

const REUSED_BYTES = 128 * 1024;

export function joinBytes(parts: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(parts.reduce((length, part) => length + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    joined.set(part, offset);
    offset += part.length;
  }
  return joined;
}

/** Views a Node `Buffer` as a plain array: loops that only ever see one class are compiled to faster code. */
export function plainBytes(chunk: Uint8Array): Uint8Array {
  return new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.length);
}
