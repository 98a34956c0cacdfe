import type { Bundle } from "../policy/bundle_model.ts";
import { ClaimError, mapClaims } from "../policy/connector.ts";
import type { User } from "../policy/model.ts";
import type { Identity } from "./identity.ts";
import { TokenError } from "./token_error.ts";

/**
 * The roles and traits of an identity. Only a local token takes those of a `kind: user`; an issuer's token gets
 * nothing from a user of the same name. Throws `TokenError` for claims that the connector refuses.
 */
export function userOf({ user: name, issuer, claims }: Identity, bundle: Bundle): User {
  if (issuer === undefined) return bundle.users.get(name) ?? { name, roles: [], traits: new Map() };
  try {
    return mapClaims(bundle, issuer, name, claims);
  } catch (error) {
    if (error instanceof ClaimError) throw new TokenError("bad_claim", `The token is refused. ${error.message}`);
    throw error;
  }
}
