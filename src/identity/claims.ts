import type { Issuer } from "../config/deployment.ts";
import type { Claims, Identity, Pins } from "./identity.ts";
import { TokenError } from "./token_error.ts";

/** Allowed on `nbf`, `iat` and `auth_time`. */
export const START_SKEW = 60_000;
/** Allowed on `exp`. */
export const EXPIRY_SKEW = 5_000;
const LONGEST_NAME = 256;
// Header lines lose their outer spaces and cannot hold the others, so such a name could turn into someone else's.
const UNFIT_NAME = /^\s|\s$|\p{Cc}|\p{Cs}/u;

/** Checks what a signature leaves open. `issuers` are all that are configured, `issuer` among them. */
export function identityFromClaims(claims: Claims, issuer: Issuer, issuers: readonly Issuer[], now: number): Identity {
  for (const [claim, wanted] of issuer.require) {
    if (!hasClaimValue(claims, claim, wanted)) {
      throw refusal(`its claim "${claim}" lacks the value that issuer "${issuer.name}" requires`);
    }
  }
  if (claimAt(claims, "_claim_names.groups") !== undefined || isTrue(claims.hasgroups)) {
    throw refusal(
      "the issuer left its groups out because there are too many; have it send only the groups assigned to the application",
    );
  }
  const user = userName(claims, issuer, issuers);
  const mfa = timeOf(claims, "auth_time") !== undefined && hasClaimValue(claims, issuer.mfa.claim, issuer.mfa.values);
  return { ...commonParts(claims, now), user, issuer: issuer.name, mfa };
}

/** The parts of an identity that every kind of token gives in the same way. */
export function commonParts(claims: Claims, now: number): Omit<Identity, "user" | "issuer" | "mfa"> {
  const expires = timeOf(claims, "exp");
  if (expires === undefined) throw refusal(`it has no "exp" claim`);
  if (now >= expires + EXPIRY_SKEW) throw new TokenError("expired", "The token has expired: sign in again");
  for (const claim of ["nbf", "iat", "auth_time"]) {
    if ((timeOf(claims, claim) ?? 0) > now + START_SKEW) {
      throw new TokenError(
        "not_yet_valid",
        `The token is not valid yet: its "${claim}" is in the future; check the clocks`,
      );
    }
  }
  const loginTime = timeOf(claims, "auth_time") ?? timeOf(claims, "iat") ?? timeOf(claims, "nbf") ?? now;
  const tokenId = textOf(claims.jti) || textOf(claims.uti) || undefined;
  return { claims, tokenId, expires, disconnectAt: expires, loginTime, pins: pinsOf(claims) };
}

/** A claim by name or by dotted path. Names may hold dots themselves, and a claim of that very name wins. */
export function claimAt(holder: unknown, path: string): unknown {
  if (typeof holder !== "object" || holder === null || Array.isArray(holder)) return undefined;
  const members = holder as Claims;
  if (Object.hasOwn(members, path)) return members[path];
  for (let dot = path.lastIndexOf("."); dot > 0; dot = path.lastIndexOf(".", dot - 1)) {
    const name = path.slice(0, dot);
    const value = Object.hasOwn(members, name) ? claimAt(members[name], path.slice(dot + 1)) : undefined;
    if (value !== undefined) return value;
  }
  return undefined;
}

function hasClaimValue(claims: Claims, path: string, wanted: readonly string[]): boolean {
  return [claimAt(claims, path)].flat().map(textOf).some((text) => text !== undefined && wanted.includes(text));
}

function userName(claims: Claims, issuer: Issuer, issuers: readonly Issuer[]): string {
  const { usernameClaim: claim, usernamePrefix: prefix } = issuer;
  const value = claimAt(claims, claim);
  const name = Number.isSafeInteger(value) ? String(value) : value;
  if (typeof name !== "string" || name === "") throw refusal(`it has no text claim "${claim}" to name the user`);
  if (name.length > LONGEST_NAME) throw refusal(`its claim "${claim}" is longer than ${LONGEST_NAME} characters`);
  if (UNFIT_NAME.test(name)) throw refusal(`its claim "${claim}" has control characters or outer spaces`);
  if (claim === "email" && claims.email_verified !== undefined && !isTrue(claims.email_verified)) {
    throw refusal("its email address is not verified");
  }
  // Grants and requests belong to a name, so one issuer must not be able to spell the names of another.
  const user = prefix + name;
  const owner = issuers.find((other) =>
    other.usernamePrefix.length > prefix.length && user.startsWith(other.usernamePrefix)
  );
  if (owner) throw refusal(`its user name begins with the prefix of issuer "${owner.name}"`);
  return user;
}

function pinsOf(claims: Claims): Pins {
  const [site, cluster] = ["site", "kube_cluster"].map((claim) => {
    const value = claims[claim] ?? "";
    if (typeof value !== "string") throw refusal(`its claim "${claim}" pins the route, so it must be text`);
    return value;
  });
  return { ...site !== "" && { site }, ...cluster !== "" && { cluster } };
}

function timeOf(claims: Claims, claim: string): number | undefined {
  const value = claims[claim];
  if (value === undefined) return undefined;
  // The bound keeps every time within what a Date can print.
  if (typeof value !== "number" || !(Math.abs(value) < 2.5e11)) {
    throw refusal(`its claim "${claim}" is not a time in seconds`);
  }
  return Math.floor(value * 1000);
}

function textOf(value: unknown): string | undefined {
  return ["string", "number", "boolean"].includes(typeof value) ? String(value) : undefined;
}

function isTrue(value: unknown): boolean {
  return value === true || value === "true";
}

function refusal(why: string): TokenError {
  return new TokenError("bad_claim", `The token is refused: ${why}`);
}
