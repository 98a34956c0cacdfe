import type { Issuer } from "../config/deployment.ts";
import { identityFromClaims } from "./claims.ts";
import { isSignedBy, type ParsedToken, type Verified } from "./jws.ts";
import type { IssuerKey, KeySet } from "./key_set.ts";
import { TokenError } from "./token_error.ts";

const GOOGLE = "https://accounts.google.com";

export async function verifyIssuerToken(
  token: ParsedToken,
  keySets: ReadonlyMap<Issuer, KeySet>,
  now: () => number,
): Promise<Verified> {
  const issuers = [...keySets.keys()];
  const issuer = issuerOf(token, issuers);
  // A logout notice has the issuer, audience and subject of an ID token (OpenID Connect Back-Channel Logout §2.4).
  if (token.type === "logout+jwt") throw new TokenError("malformed", "The token is refused: it is a logout token");
  const keySet = keySets.get(issuer)!;
  const key = await signingKey(token, issuer, keySet);
  return {
    identity: identityFromClaims(token.claims, issuer, issuers, now()),
    isKeyHeld: (time) => keySet.holds(key, time),
  };
}

function issuerOf({ claims }: ParsedToken, issuers: readonly Issuer[]): Issuer {
  // Google sometimes leaves the scheme out.
  const iss = claims.iss === "accounts.google.com" ? GOOGLE : claims.iss;
  const named = issuers.filter(({ issuer }) => issuer === iss);
  if (named.length === 0) {
    throw new TokenError(
      "unknown_issuer",
      `The token is refused: its issuer ${quote(iss)} is not one that is trusted here`,
    );
  }
  const audiences = [claims.aud].flat();
  const issuer = named.find((candidate) => candidate.audiences.some((audience) => audiences.includes(audience)));
  if (issuer) return issuer;
  const wanted = named.flatMap((candidate) => candidate.audiences).map(quote).join(" or ");
  throw new TokenError("wrong_audience", `The token is refused: its audience is ${quote(claims.aud)}, not ${wanted}`);
}

async function signingKey(token: ParsedToken, issuer: Issuer, keySet: KeySet): Promise<IssuerKey> {
  const tried = new Set<IssuerKey>();
  async function findAmong(keys: readonly IssuerKey[]): Promise<IssuerKey | undefined> {
    for (const key of keys) {
      if (tried.has(key) || (token.kid !== undefined && token.kid !== key.kid)) continue;
      tried.add(key);
      if (await isSignedBy(token, key.resolve)) return key;
    }
    return undefined;
  }

  const key = await findAmong(await keySet.current()) ?? await findAmong(await keySet.afterMiss());
  if (key) return key;
  if (tried.size > 0) throw new TokenError("bad_signature", "The token is refused: its signature is wrong");
  keySet.assertUpToDate();
  throw new TokenError("unknown_key", `The token is refused: issuer "${issuer.name}" has no key ${quote(token.kid)}`);
}

/** Unverified text, kept short and in printable ASCII, since it reaches logs and terminals. */
function quote(value: unknown): string {
  const parts = [value].flat().slice(0, 5).filter((part) => typeof part === "string");
  if (parts.length === 0) return "(none)";
  return parts.map((part) => JSON.stringify(part.slice(0, 200).replace(/[^ -~]/g, "?"))).join(", ");
}
