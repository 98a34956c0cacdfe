import type { Bundle } from "../policy/bundle_model.ts";
import type { User } from "../policy/model.ts";
import type { Role, RoleMatcher } from "../policy/role.ts";

export function fitsAny(matchers: readonly RoleMatcher[], name: string): boolean {
  return matchers.some((matcher) => matcher.matches(name));
}

/** The standing roles, sorted. Grants play no part in requesting or reviewing, so that they never chain. */
export function standingRoles(bundle: Bundle, user: User): Role[] {
  return [...new Set(user.roles)].sort().flatMap((name) => bundle.roles.get(name) ?? []);
}

/** The bundle's roles that fit some allow matcher and no deny matcher, sorted. */
export function rolesFitting(bundle: Bundle, allow: readonly RoleMatcher[], deny: readonly RoleMatcher[]): Role[] {
  const literals = allow.flatMap((matcher) => matcher.literal ?? []);
  const names = literals.length === allow.length
    ? [...new Set(literals)]
    : [...bundle.roles.keys()].filter((name) => fitsAny(allow, name));
  return names.filter((name) => !fitsAny(deny, name)).sort().flatMap((name) => bundle.roles.get(name) ?? []);
}

/** What one user's standing roles let them ask for. */
export class Requester {
  readonly roles: readonly Role[];
  readonly #allowed: ReadonlyMap<Role, readonly RoleMatcher[]>;
  readonly #denied: readonly RoleMatcher[];
  #requestable?: readonly Role[];
  #searchRoles?: readonly Role[];

  constructor(readonly bundle: Bundle, readonly user: User) {
    this.roles = standingRoles(bundle, user);
    this.#allowed = new Map(this.roles.map((role) => [role, role.allow.request.matchersFor(user.traits)]));
    this.#denied = this.roles.flatMap((role) => role.deny.request.matchersFor(user.traits));
  }

  mayRequest(name: string): boolean {
    return this.bundle.roles.has(name) && this.permitting(name).length > 0 && !fitsAny(this.#denied, name);
  }

  /** Every role that may be requested and is not held already. */
  get requestable(): readonly Role[] {
    return this.#requestable ??= rolesFitting(this.bundle, [...this.#allowed.values()].flat(), this.#denied)
      .filter((role) => !this.#allowed.has(role));
  }

  /** The roles through which resources may be searched and requested. */
  get searchRoles(): readonly Role[] {
    return this.#searchRoles ??= rolesFitting(
      this.bundle,
      this.roles.flatMap((role) => role.allow.request.searchAsRoles),
      [...this.#denied, ...this.roles.flatMap((role) => role.deny.request.searchAsRoles)],
    );
  }

  /** The standing roles whose own matchers let `name` be requested. */
  permitting(name: string): Role[] {
    return this.roles.filter((role) => this.#permits(role, name));
  }

  /** The standing roles that have `name` as a search role. */
  searchingAs(name: string): Role[] {
    return this.roles.filter((role) => fitsAny(role.allow.request.searchAsRoles, name));
  }

  /** The standing roles that set the terms for `name`: its thresholds, its duration and the need for a reason. */
  governing(name: string): Role[] {
    return this.roles.filter((role) => this.#permits(role, name) || fitsAny(role.allow.request.searchAsRoles, name));
  }

  #permits(role: Role, name: string): boolean {
    return fitsAny(this.#allowed.get(role) ?? [], name);
  }
}

const requesters = new WeakMap<User, Requester>();

/** Kept with the user, because the gateway asks again at every refusal. */
export function requesterOf(bundle: Bundle, user: User): Requester {
  let requester = requesters.get(user);
  if (requester?.bundle !== bundle) requesters.set(user, requester = new Requester(bundle, user));
  return requester;
}

export function requestableRoles(bundle: Bundle, user: User): string[] {
  return requesterOf(bundle, user).requestable.map((role) => role.name);
}
