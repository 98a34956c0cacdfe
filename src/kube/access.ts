import type { Bundle } from "../policy/bundle_model.ts";
import { type HeldRole, holdRoles } from "../policy/held_role.ts";
import type { User } from "../policy/model.ts";
import { Authority } from "./authority.ts";

/** An approved access request. With no `resources` it grants its roles whole. */
export interface Grant {
  readonly id: string;
  readonly roles: readonly string[];
  readonly resources: readonly string[];
  readonly starts: number;
  readonly ends: number;
}

/** Everything that one user holds under one bundle. */
export interface Access {
  readonly user: User;
  /** The standing roles, which alone decide what the user may request, review or resolve. */
  readonly roles: readonly HeldRole[];
  /** The standing roles and those of role grants. */
  readonly held: readonly HeldRole[];
  readonly grants: readonly Grant[];
  readonly standing: Authority;
  /** One for each of `grants`, in the same order. */
  readonly granted: readonly Authority[];
}

/** `grants` are those in force, newest first. */
export function accessOf(bundle: Bundle, user: User, grants: readonly Grant[] = []): Access {
  const roles = holdRoles(bundle, user);
  const standingOnly = { user, roles, held: roles, grants: [], standing: new Authority(roles), granted: [] };
  return withGrants(standingOnly, bundle, grants);
}

/** The same standing roles with other grants. Nothing that has been expanded is expanded again. */
export function withGrants(access: Access, bundle: Bundle, grants: readonly Grant[]): Access {
  if (grants.length === 0 && access.grants.length === 0) return access;
  const granted = grants.map((grant) =>
    access.granted.find((known) => known.grant === grant) ??
      new Authority(holdRoles(bundle, access.user, grant.roles), { grant, standing: access.roles })
  );
  const roleGrants = granted.filter((authority) => authority.grant?.resources.length === 0);
  const held = new Map([access.standing, ...roleGrants].flatMap(({ roles }) => roles.map((role) => [role.name, role])));
  return { ...access, grants, granted, held: [...held.values()] };
}

export function isInForce(grant: Grant, now: number): boolean {
  return grant.starts <= now && now < grant.ends;
}
