import type { Bundle } from "./bundle_model.ts";
import type { Conditions, User } from "./model.ts";
import { type Options, optionsFor } from "./options.ts";
import type { Role } from "./role.ts";

/** A role with one user's traits filled in. */
export interface HeldRole {
  readonly name: string;
  readonly role: Role;
  readonly allow: Conditions;
  readonly deny: Conditions;
  readonly options: Options;
}

const shared = new WeakMap<Role, HeldRole>();

/** Throws `LimitError` if a trait makes a template too large, since leaving it out could narrow a deny. */
export function holdRole(role: Role, user: User): HeldRole {
  let held = shared.get(role);
  if (held) return held;
  held = {
    name: role.name,
    role,
    allow: role.allow.conditionsFor(user),
    deny: role.deny.conditionsFor(user),
    options: optionsFor(role.options, user),
  };
  if (!role.isPersonal) shared.set(role, held);
  return held;
}

/** The named roles, each once and sorted by name. A name that is no role is dropped. */
export function holdRoles(bundle: Bundle, user: User, names: readonly string[] = user.roles): HeldRole[] {
  const held: HeldRole[] = [];
  for (const name of [...new Set(names)].sort()) {
    const role = bundle.roles.get(name);
    if (role) held.push(holdRole(role, user));
  }
  return held;
}
