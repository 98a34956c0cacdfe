/** The tokens that Postern signs for itself to read. Those in use must still verify after an upgrade. */
import { importJWK } from "jose";
import type { Issuer } from "../config/deployment.ts";
import { commonParts, identityFromClaims } from "./claims.ts";
import type { Claims, Identity } from "./identity.ts";
import { isSignedBy, type ParsedToken, type Verified } from "./jws.ts";
import { isLive, publicJwk, SIGNING_ALGORITHM, type SigningKey } from "./signing_key.ts";
import { TokenError } from "./token_error.ts";

/** Both `iss` and `aud`. It is not the public URL, which `postern token` cannot know and assertions use. */
export const OWN_ISSUER = "urn:postern";
export const LOCAL_TOKEN_TYPE = "postern-local+jwt";
export const MFA_TOKEN_TYPE = "postern-mfa+jwt";

interface Trust {
  readonly issuers: readonly Issuer[];
  readonly keys: () => readonly SigningKey[];
  readonly now: () => number;
}

const imported = new WeakMap<SigningKey, ReturnType<typeof importJWK>>();

export async function verifyOwnToken(token: ParsedToken, { issuers, keys, now }: Trust): Promise<Verified> {
  const { kid } = token;
  const findKey = (time: number): SigningKey | undefined =>
    keys().find((key) => key.id === kid && key.purpose === "token" && isLive(key, time));
  const key = findKey(now());
  if (!key) {
    const message = "The token is refused: it is from another gateway, or its signing key has been withdrawn";
    throw new TokenError("unknown_key", message);
  }
  if (!imported.has(key)) imported.set(key, importJWK(publicJwk(key), SIGNING_ALGORITHM));
  if (!await isSignedBy(token, () => imported.get(key)!)) {
    throw new TokenError("bad_signature", "The token is refused: its signature is wrong");
  }
  return { identity: { ...identityOf(token, issuers, now()), keyId: key.id }, isKeyHeld: ownKeyCheck(keys, key.id) };
}

function ownKeyCheck(keys: Trust["keys"], id: string): Verified["isKeyHeld"] {
  return (now) => keys().some((key) => key.id === id && isLive(key, now));
}

function identityOf({ type, claims }: ParsedToken, issuers: readonly Issuer[], now: number): Identity {
  const own = commonParts(claims, now);
  if (type === LOCAL_TOKEN_TYPE) return { ...own, user: String(claims.sub), issuer: undefined, mfa: false };
  if (type !== MFA_TOKEN_TYPE) throw new TokenError("malformed", "The token is refused: its type is not known");

  // The original claims are judged again, so that a change to deploy.yml holds for both tokens alike.
  const login = claims.login as { issuer: string; claims: Claims };
  const issuer = issuers.find(({ name }) => name === login.issuer);
  if (!issuer) throw new TokenError("unknown_issuer", "The token is refused: its issuer is no longer trusted");
  return { ...identityFromClaims(login.claims, issuer, issuers, now), expires: own.expires, pins: own.pins };
}
