import { createLocalJWKSet, type JWK, type JWTVerifyGetKey } from "jose";
import type { Issuer } from "../config/deployment.ts";
import type { Log } from "../config/log.ts";
import { parseKeySet } from "../config/key_set_file.ts";
import { decodeText } from "../config/text.ts";
import { fetchJson } from "./bounded_fetch.ts";
import { discover } from "./discovery.ts";
import { TokenError } from "./token_error.ts";

export interface IssuerKey {
  /** The key's own JSON, since an issuer may put a new key under an old `kid`. */
  readonly fingerprint: string;
  readonly kid: string | undefined;
  /** Throws unless the key suits the token's header. */
  readonly resolve: JWTVerifyGetKey;
}

const REFRESH_URL = 5 * 60_000;
const REFRESH_FILE = 2_000;
// Keys this overdue are no longer used while a refresh is under way, unless the issuer is known to be down.
const OVERDUE = 3;
const KEEP_THROUGH_OUTAGE = 24 * 3600_000;
const MISS_COOLDOWN = 10_000;
const FIRST_RETRY = 1_000;
const LONGEST_RETRY = 15_000;

/**
 * One issuer's keys. jose's remote key set is not used: once stale it throws while the issuer is down, and a failed
 * fetch starts no cooldown. There are no timers: use is what keeps the keys fresh.
 */
export class KeySet {
  readonly #issuer: Issuer;
  readonly #log: Log;
  readonly #now: () => number;
  readonly #refreshEvery: number;
  readonly #closed = new AbortController();
  #keys = new Map<string, IssuerKey>();
  #loadedAt = -Infinity;
  #missedAt = -Infinity;
  #retryAt = -Infinity;
  #failures = 0;
  #loading: Promise<void> | undefined;

  constructor(issuer: Issuer, log: Log, now: () => number) {
    this.#issuer = issuer;
    this.#log = log;
    this.#now = now;
    this.#refreshEvery = issuer.jwksFile === undefined ? REFRESH_URL : REFRESH_FILE;
  }

  /** Whether a token that this key verified may still be believed without waiting for the issuer. */
  holds(key: IssuerKey, now: number): boolean {
    return this.#isUsable(now) && this.#keys.has(key.fingerprint);
  }

  async current(): Promise<IssuerKey[]> {
    if (!this.#isUsable(this.#now())) await this.#loading;
    if (!this.#isUsable(this.#now()) || this.#keys.size === 0) throw this.#unavailable();
    return [...this.#keys.values()];
  }

  /** The keys after another look, for a token that none of the known ones verifies. */
  async afterMiss(): Promise<IssuerKey[]> {
    const now = this.#now();
    if (now - this.#missedAt >= MISS_COOLDOWN && !this.#loading) {
      if (this.#refresh(now)) this.#missedAt = now;
    }
    await this.#loading;
    return await this.current();
  }

  /** Throws when a key that is not known may yet be the issuer's, because the last look failed. */
  assertUpToDate(): void {
    if (this.#failures > 0) throw this.#unavailable();
  }

  close(): void {
    this.#closed.abort();
  }

  #isUsable(now: number): boolean {
    const age = now - this.#loadedAt;
    if (age < this.#refreshEvery) return true;
    this.#refresh(now);
    return age < (this.#failures > 0 ? KEEP_THROUGH_OUTAGE : this.#refreshEvery * OVERDUE);
  }

  #refresh(now: number): boolean {
    if (this.#loading || now < this.#retryAt || this.#closed.signal.aborted) return false;
    this.#loading = this.#read()
      .then((jwks) => this.#replace(jwks))
      .catch((error) => this.#fail(error))
      .finally(() => this.#loading = undefined);
    return true;
  }

  async #read(): Promise<JWK[]> {
    const { jwksFile, jwksUrl } = this.#issuer;
    if (jwksFile !== undefined) return parseKeySet(decodeText(await Deno.readFile(jwksFile), jwksFile));
    const init = { signal: AbortSignal.any([this.#closed.signal, AbortSignal.timeout(5_000)]) };
    const url = jwksUrl ?? (await discover(this.#issuer, init)).jwks_uri;
    if (typeof url !== "string") throw new Error("Cannot find the keys: the discovery document has no jwks_uri");
    return parseKeySet(await fetchJson(this.#issuer, url, init));
  }

  #replace(jwks: readonly JWK[]): void {
    this.#keys = new Map(jwks.map((jwk) => {
      const fingerprint = JSON.stringify([jwk.kid, jwk.alg, jwk.kty, jwk.crv, jwk.n, jwk.e, jwk.x, jwk.y]);
      const known = this.#keys.get(fingerprint);
      return [fingerprint, known ?? { fingerprint, kid: jwk.kid, resolve: createLocalJWKSet({ keys: [jwk] }) }];
    }));
    if (jwks.length === 0) {
      // The issuer has withdrawn its keys, so none is kept; but it is asked again as soon as one that is down.
      this.#loadedAt = -Infinity;
      throw new Error("Cannot use the key set: it has no public signing key");
    }
    if (this.#failures > 0) this.#log.info("issuer keys are available again", { issuer: this.#issuer.name });
    this.#loadedAt = this.#now();
    this.#failures = 0;
  }

  #fail(error: unknown): void {
    this.#retryAt = this.#now() + Math.min(FIRST_RETRY * 2 ** this.#failures++, LONGEST_RETRY);
    if (!this.#closed.signal.aborted) this.#log.warn("cannot load issuer keys", { issuer: this.#issuer.name, error });
  }

  #unavailable(): TokenError {
    const message =
      `Cannot check the token: the keys of issuer "${this.#issuer.name}" are unavailable; try again shortly`;
    return new TokenError("issuer_unavailable", message);
  }
}
