/** A request body that Postern must read and cannot, or that the API server might read differently. */
export class BodyError extends Error {
  override readonly name = "BodyError";
  /** The HTTP status to answer with. */
  readonly code: 400 | 413;

  constructor(cause: string, code: 400 | 413 = 400) {
    super(`Cannot read the request body: ${cause}`);
    this.code = code;
  }
}

/** One object in a body. A field is asked for by both its names: its key in JSON and YAML, its number in protobuf. */
export interface BodyFields {
  /** Nothing if the field is absent or null. */
  object(key: string, number: number): BodyFields | undefined;
  /** `""` if the field is absent or null, as in Go. */
  text(key: string, number: number): string;
}

const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

export function decodeUtf8(bytes: Uint8Array, what: string): string {
  try {
    return decoder.decode(bytes);
  } catch {
    throw new BodyError(`${what} is not UTF-8`);
  }
}

/** The API server ignores `Name`, but an extension server that uses Go's own JSON decoder takes it for `name`. */
export function refuseOtherCase(keys: Iterable<string>, wanted: string): void {
  for (const key of keys) {
    if (key !== wanted && key.length === wanted.length && key.toUpperCase() === wanted.toUpperCase()) {
      throw new BodyError(`the key ${quoteKey(key)} must be written "${wanted}"`);
    }
  }
}

/** Go puts U+FFFD for half a surrogate pair, which would be another name than the one decided on. */
export function checkText(value: unknown, key: string): string {
  if (typeof value !== "string") throw new BodyError(`"${key}" is not a string`);
  if (!value.isWellFormed()) throw new BodyError(`"${key}" is not valid Unicode`);
  return value;
}

export function repeatedKey(key: string): BodyError {
  return new BodyError(`it repeats the key ${quoteKey(key)}`);
}

export function quoteKey(key: string): string {
  return JSON.stringify(key.length > 80 ? `${key.slice(0, 80)}…` : key);
}
