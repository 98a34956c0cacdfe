/** From a token's claims to a user's traits and roles. */

import type { Bundle } from "./bundle_model.ts";
import type { Traits, User } from "./model.ts";
import { quote } from "./problem.ts";

export const MAX_CLAIM_DEPTH = 64;

/** Claims that cannot be mapped. The token must be refused. */
export class ClaimError extends Error {
  override readonly name = "ClaimError";
}

type Claims = Readonly<Record<string, unknown>>;

/** With no connector of that name, the user has traits and no roles. Throws `ClaimError`. */
export function mapClaims(bundle: Bundle, connectorName: string, userName: string, claims: Claims): User {
  const flat = flatten(claims);
  const traits = toTraits(flat);
  const roles = new Set<string>();
  for (const mapping of bundle.connectors.get(connectorName)?.mappings ?? []) {
    const claim = flat.get(mapping.claim);
    if (isObject(claim) || (Array.isArray(claim) && claim.some(isObject))) {
      throw new ClaimError(`Cannot map the claim ${quote(mapping.claim)} to roles: it holds an object`);
    }
    for (const value of traits.get(mapping.claim) ?? []) {
      for (const role of mapping.rolesFor(value)) if (bundle.roles.has(role)) roles.add(role);
    }
  }
  return { name: userName, roles: [...roles].sort(), traits };
}

/** Every claim as a list of text, and the members of objects under their dotted paths. Throws `ClaimError`. */
export function traitsOfClaims(claims: Claims): Traits {
  return toTraits(flatten(claims));
}

/** Level by level, so that of two claims with one name the shallower wins. */
function flatten(claims: Claims): Map<string, unknown> {
  const flat = new Map<string, unknown>();
  let level = Object.entries(claims);
  for (let depth = 0; level.length > 0; depth++) {
    if (depth === MAX_CLAIM_DEPTH) throw new ClaimError(`Cannot read claims nested more than ${MAX_CLAIM_DEPTH} deep`);
    for (const [name, value] of level) if (!flat.has(name)) flat.set(name, value);
    level = level.flatMap(([name, value]) =>
      isObject(value) ? Object.entries(value).map(([key, member]): [string, unknown] => [`${name}.${key}`, member]) : []
    );
  }
  return flat;
}

function toTraits(flat: ReadonlyMap<string, unknown>): Traits {
  const traits = new Map<string, string[]>();
  for (const [name, value] of flat) {
    if (Array.isArray(value)) traits.set(name, value.filter(isScalar).map(String));
    else if (isScalar(value)) traits.set(name, [String(value)]);
  }
  return traits;
}

function isObject(value: unknown): value is Claims {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function isScalar(value: unknown): boolean {
  return typeof value === "string" || typeof value === "number" || typeof value === "boolean";
}
