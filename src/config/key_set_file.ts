import type { JWK } from "jose";

const MOST_KEYS = 200;
const ASYMMETRIC_TYPES: readonly unknown[] = ["RSA", "EC", "OKP"];

/** The public signing keys of a JSON Web Key Set, given as text or parsed. Keys of other kinds are passed over. */
export function parseKeySet(source: unknown): JWK[] {
  const keys = (typeof source === "string" ? parseJson(source) : source as { keys?: unknown } | null)?.keys;
  if (!Array.isArray(keys)) throw new Error(`it is not a JSON Web Key Set, which looks like {"keys": [...]}`);
  if (keys.length > MOST_KEYS) throw new Error(`it has ${keys.length} keys, and the limit is ${MOST_KEYS}`);
  return keys.filter((key: JWK | null): key is JWK =>
    ASYMMETRIC_TYPES.includes(key?.kty) && key?.d === undefined && (key?.use ?? "sig") === "sig"
  );
}

function parseJson(text: string): { keys?: unknown } | null {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}
