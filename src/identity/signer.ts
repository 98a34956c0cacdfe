import { importJWK, type JSONWebKeySet, type JWTPayload, SignJWT } from "jose";
import { BoundedCache } from "./bounded_cache.ts";
import { hasFreshSecondFactor, type Identity, MFA_LIFETIME, type Pins } from "./identity.ts";
import { LOCAL_TOKEN_TYPE, MFA_TOKEN_TYPE, OWN_ISSUER } from "./own_token.ts";
import {
  type KeyPurpose,
  keyToSignWith,
  liveKeys,
  LONGEST_TOKEN_LIFETIME,
  publicJwk,
  SIGNING_ALGORITHM,
  type SigningKey,
} from "./signing_key.ts";

export interface SignedToken {
  readonly token: string;
  /** What a `token_id` lock names. */
  readonly tokenId: string | undefined;
  readonly expires: number;
}

export interface Signer {
  /** A token for a `kind: user`. The caller checks that the user exists. Throws `RangeError` for a bad `ttl`. */
  localToken(options: { user: string; ttl: number; cluster?: string; site?: string }): Promise<SignedToken>;
  /** The same identity, pinned to one cluster. The caller checks `hasFreshSecondFactor` and the identity's own pins. */
  mfaToken(identity: Identity, pins: Required<Pins>): Promise<SignedToken>;
  /** A JWT for an origin. Not a promise while one from an earlier call is still good. */
  assertion(audience: string, user: string, groups: readonly string[]): string | Promise<string>;
  /** The public keys that verify assertions. */
  jwks(): JSONWebKeySet;
}

export interface SignerOptions {
  /** What a local token for one cluster is pinned to, unless it names another site. */
  readonly site: string;
  /** The store's current keys: the same array while they are unchanged. */
  readonly keys: () => readonly SigningKey[];
  /** The `iss` of assertions, and needed for nothing else. */
  readonly publicUrl?: string;
  readonly now?: () => number;
}

interface CachedAssertion {
  token: string | Promise<string>;
  readonly key: SigningKey;
  readonly renewAt: number;
}

const ASSERTION_CACHE_BYTES = 16 * 1024 * 1024;
// An assertion always has two minutes left when it is sent, for origins whose clock runs ahead.
const ASSERTION_REUSE = 3 * 60_000;

export function createSigner({ site: ownSite, keys, publicUrl, now = Date.now }: SignerOptions): Signer {
  const imported = new WeakMap<SigningKey, ReturnType<typeof importJWK>>();
  const assertions = new BoundedCache<CachedAssertion>(ASSERTION_CACHE_BYTES);

  function keyFor(purpose: KeyPurpose): SigningKey {
    const key = keyToSignWith(keys(), purpose, now());
    if (!key) throw new Error(`Cannot sign: the store has no ${purpose} key`);
    return key;
  }

  async function sign(key: SigningKey, typ: string, payload: JWTPayload): Promise<string> {
    if (!imported.has(key)) imported.set(key, importJWK(key.privateJwk, SIGNING_ALGORITHM));
    return new SignJWT({ ...payload, iat: seconds(now()) })
      .setProtectedHeader({ alg: SIGNING_ALGORITHM, kid: key.id, typ })
      .sign(await imported.get(key)!);
  }

  async function signOwn(type: string, expires: number, payload: JWTPayload): Promise<Omit<SignedToken, "tokenId">> {
    const exp = seconds(expires);
    const token = await sign(keyFor("token"), type, { iss: OWN_ISSUER, aud: OWN_ISSUER, exp, ...payload });
    return { token, expires: exp * 1000 };
  }

  async function signAssertion(key: SigningKey, aud: string, sub: string, groups: readonly string[]): Promise<string> {
    if (publicUrl === undefined) throw new TypeError("Cannot sign an assertion: the signer has no public URL");
    const exp = seconds(now() + LONGEST_TOKEN_LIFETIME.assertion);
    return await sign(key, "JWT", { iss: publicUrl, aud, sub, groups, exp, jti: crypto.randomUUID() });
  }

  return {
    async localToken({ user, ttl, cluster, site = ownSite }) {
      if (!(ttl >= 1000 && ttl <= LONGEST_TOKEN_LIFETIME.token)) {
        throw new RangeError("Cannot sign the token: its lifetime must be between 1s and 366d");
      }
      const tokenId = crypto.randomUUID();
      const pins = cluster === undefined ? {} : { site, kube_cluster: cluster };
      return { tokenId, ...await signOwn(LOCAL_TOKEN_TYPE, now() + ttl, { sub: user, jti: tokenId, ...pins }) };
    },

    async mfaToken(identity, { site, cluster }) {
      const { pins } = identity;
      if (!hasFreshSecondFactor(identity, now())) throw new TypeError("Cannot sign: no fresh second factor");
      if ((pins.site ?? site) !== site || (pins.cluster ?? cluster) !== cluster) {
        throw new TypeError("Cannot sign: the identity is pinned elsewhere");
      }
      const expires = Math.min(identity.expires, identity.loginTime + MFA_LIFETIME);
      const login = { issuer: identity.issuer, claims: identity.claims };
      const payload = { sub: identity.user, site, kube_cluster: cluster, login };
      return { tokenId: identity.tokenId, ...await signOwn(MFA_TOKEN_TYPE, expires, payload) };
    },

    assertion(audience, user, groups) {
      const name = JSON.stringify([audience, user, groups]);
      const cached = assertions.get(name);
      if (cached && now() < cached.renewAt && keys().some((key) => key.id === cached.key.id)) return cached.token;
      const key = keyFor("assertion");
      const pending = signAssertion(key, audience, user, groups);
      const entry: CachedAssertion = { token: pending, key, renewAt: now() + ASSERTION_REUSE };
      assertions.set(name, entry, 512 + 3 * name.length);
      pending.then((token) => entry.token = token, () => assertions.delete(name));
      return pending;
    },

    jwks: () => ({ keys: liveKeys(keys(), now()).filter((key) => key.purpose === "assertion").map(publicJwk) }),
  };
}

function seconds(time: number): number {
  return Math.floor(time / 1000);
}
