import type { Issuer } from "../config/deployment.ts";
import type { Log } from "../config/log.ts";
import { BoundedCache } from "./bounded_cache.ts";
import { EXPIRY_SKEW } from "./claims.ts";
import type { Identity } from "./identity.ts";
import { verifyIssuerToken } from "./issuer_token.ts";
import { parseToken, type Verified } from "./jws.ts";
import { KeySet } from "./key_set.ts";
import { OWN_ISSUER, verifyOwnToken } from "./own_token.ts";
import type { SigningKey } from "./signing_key.ts";
import { TokenError } from "./token_error.ts";

export interface Authenticator {
  /** The identity of a token that was verified before and still holds: the same object each time. */
  cached(token: string, now: number): Identity | undefined;
  /** Throws `TokenError`. */
  verify(token: string): Promise<Identity>;
  /** Gives up any fetch that is under way. */
  close(): void;
}

export interface AuthenticatorOptions {
  readonly issuers: readonly Issuer[];
  /** The store's current signing keys. */
  readonly keys: () => readonly SigningKey[];
  readonly log: Log;
  readonly now?: () => number;
  /** Roughly how many bytes verified tokens may take. */
  readonly cacheSize?: number;
}

export function createAuthenticator(options: AuthenticatorOptions): Authenticator {
  const { issuers, keys, log, now = Date.now, cacheSize = 64 * 1024 * 1024 } = options;
  const keySets = new Map(issuers.map((issuer) => [issuer, new KeySet(issuer, log, now)]));
  const verified = new BoundedCache<Verified>(cacheSize);
  const verifying = new Map<string, Promise<Identity>>();

  function cached(token: string, time: number): Identity | undefined {
    const entry = verified.get(token);
    if (entry === undefined) return undefined;
    if (time >= entry.identity.expires + EXPIRY_SKEW) {
      verified.delete(token);
      return undefined;
    }
    return entry.isKeyHeld(time) ? entry.identity : undefined;
  }

  async function verifyAnew(text: string): Promise<Identity> {
    const token = parseToken(text);
    // Holds even if an operator lists this gateway among its own issuers.
    if (keys().some((key) => key.purpose === "assertion" && key.id === token.kid)) {
      throw new TokenError(
        "unknown_issuer",
        "The token is refused: it is an assertion that this gateway made for an origin",
      );
    }
    const { identity, isKeyHeld } = token.claims.iss === OWN_ISSUER
      ? await verifyOwnToken(token, { issuers, keys, now })
      : await verifyIssuerToken(token, keySets, now);
    const entry = { identity: verified.get(text)?.identity ?? identity, isKeyHeld };
    verified.set(text, entry, 1024 + 4 * text.length);
    return entry.identity;
  }

  return {
    cached,
    verify(token) {
      const known = cached(token, now()) ?? verifying.get(token);
      if (known) return Promise.resolve(known);
      const pending = verifyAnew(token).finally(() => verifying.delete(token));
      verifying.set(token, pending);
      return pending;
    },
    close: () => keySets.forEach((keySet) => keySet.close()),
  };
}
