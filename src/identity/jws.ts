import { compactVerify, decodeJwt, decodeProtectedHeader, type JWTVerifyGetKey } from "jose";
import type { Claims, Identity } from "./identity.ts";
import { TokenError } from "./token_error.ts";

/** A token taken apart. Nothing in it is to be believed before `isSignedBy` says so. */
export interface ParsedToken {
  readonly text: string;
  readonly kid: unknown;
  readonly type: unknown;
  readonly claims: Claims;
}

export interface Verified {
  readonly identity: Identity;
  /** Whether the key that signed the token is still trusted. */
  isKeyHeld(now: number): boolean;
}

export const LARGEST_TOKEN = 32 * 1024;
const ALGORITHMS = "RS256 RS384 RS512 PS256 PS384 PS512 ES256 ES384 ES512 EdDSA Ed25519".split(" ");
const COMPACT_FORM = /^[\w-]+\.[\w-]+\.[\w-]*$/;

export function parseToken(text: string): ParsedToken {
  if (text.length > LARGEST_TOKEN) {
    throw new TokenError("too_large", `The token is refused: it has ${text.length} bytes, and the limit is 32 KiB`);
  }
  const { header, claims } = decode(text);
  if (!ALGORITHMS.includes(header.alg ?? "")) {
    const message = "The token is refused: it must be signed with an asymmetric algorithm, such as RS256 or ES256";
    throw new TokenError("unsupported_algorithm", message);
  }
  // An extension such as `b64` would make the signed payload differ from the one decoded here.
  if (header.crit !== undefined) throw new TokenError("malformed", `The token is refused: it has a "crit" header`);
  return { text, kid: header.kid, type: header.typ, claims };
}

export async function isSignedBy(token: ParsedToken, key: JWTVerifyGetKey): Promise<boolean> {
  try {
    await compactVerify(token.text, key, { algorithms: ALGORITHMS });
    return true;
  } catch {
    return false;
  }
}

function decode(text: string): { header: ReturnType<typeof decodeProtectedHeader>; claims: Claims } {
  const malformed = (): TokenError => new TokenError("malformed", "The token is refused: it is not a signed JWT");
  if (!COMPACT_FORM.test(text)) throw malformed();
  try {
    return { header: decodeProtectedHeader(text), claims: decodeJwt(text) };
  } catch {
    throw malformed();
  }
}
