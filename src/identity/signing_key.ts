import { calculateJwkThumbprint, exportJWK, generateKeyPair, type JWK } from "jose";

/** Separate keys keep an assertion from passing as a token of ours, and the other way round. */
export type KeyPurpose = "token" | "assertion";

/** A stored ES256 key. Plain JSON. */
export interface SigningKey {
  /** The JWK thumbprint, sent as `kid`. */
  readonly id: string;
  readonly purpose: KeyPurpose;
  /** A secret: it includes `d`. */
  readonly privateJwk: JWK;
  readonly created: number;
  /** The key verifies and is published from the start, but signs only from here on. */
  readonly signsFrom: number;
  /** When the last token that it may have signed is over. Absent until a newer key replaces it. */
  readonly retires?: number;
}

export const SIGNING_ALGORITHM = "ES256";
/** Time for every instance, and every reader of the key set, to learn of a key before it signs. */
export const PUBLISH_AHEAD = 10 * 60_000;
export const LONGEST_TOKEN_LIFETIME: Readonly<Record<KeyPurpose, number>> = {
  token: 366 * 24 * 3600_000,
  assertion: 5 * 60_000,
};
// Covers clocks that disagree and an instance whose snapshot is old.
const RETIREMENT_MARGIN = 3600_000;
const PURPOSES: readonly KeyPurpose[] = ["token", "assertion"];

/** One new key for each purpose, able to sign at once. */
export function generateKeys(now: number): Promise<SigningKey[]> {
  return Promise.all(PURPOSES.map(async (purpose) => {
    const { privateKey } = await generateKeyPair(SIGNING_ALGORITHM, { extractable: true });
    const privateJwk = await exportJWK(privateKey);
    return { id: await calculateJwkThumbprint(privateJwk), purpose, privateJwk, created: now, signsFrom: now };
  }));
}

/** Adds those of `fresh` whose purpose has no key yet. Returns `keys` itself when none is missing. */
export function withMissingKeys(keys: readonly SigningKey[], fresh: readonly SigningKey[]): readonly SigningKey[] {
  const missing = fresh.filter(({ purpose }) => !keys.some((key) => key.purpose === purpose));
  return missing.length === 0 ? keys : [...keys, ...missing];
}

/** Publishes `fresh` now and lets it sign later. The old keys stay until all that they signed has expired. */
export function withRotatedKeys(keys: readonly SigningKey[], fresh: readonly SigningKey[], now: number): SigningKey[] {
  const signsFrom = now + PUBLISH_AHEAD;
  const old = liveKeys(keys, now).map((key) => ({
    ...key,
    retires: key.retires ?? signsFrom + LONGEST_TOKEN_LIFETIME[key.purpose] + RETIREMENT_MARGIN,
  }));
  return [...old, ...fresh.map((key) => ({ ...key, signsFrom }))];
}

export function liveKeys(keys: readonly SigningKey[], now: number): SigningKey[] {
  return keys.filter((key) => isLive(key, now));
}

export function isLive(key: SigningKey, now: number): boolean {
  return key.retires === undefined || now < key.retires;
}

/** The newest key that may sign or, on a clock that runs behind the first key's maker, the oldest. */
export function keyToSignWith(keys: readonly SigningKey[], purpose: KeyPurpose, now: number): SigningKey | undefined {
  const candidates = liveKeys(keys, now).filter((key) => key.purpose === purpose)
    .sort((a, b) => a.signsFrom - b.signsFrom);
  return candidates.findLast((key) => key.signsFrom <= now) ?? candidates[0];
}

export function publicJwk({ id, privateJwk: { kty, crv, x, y } }: SigningKey): JWK {
  return { kty, crv, x, y, kid: id, alg: SIGNING_ALGORITHM, use: "sig" };
}
