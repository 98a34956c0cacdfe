import type { Identity } from "../identity/identity.ts";
import { userOf } from "../identity/user.ts";
import { type Access, accessOf, type Grant, isInForce, withGrants } from "../kube/access.ts";
import type { Bundle } from "../policy/bundle_model.ts";
import type { User } from "../policy/model.ts";
import type { Options } from "../policy/options.ts";
import type { Snapshot } from "../store/snapshot.ts";

export interface ActiveBundle {
  readonly version: number;
  readonly policy: Bundle;
}

/** An identity under one snapshot. */
export interface Caller {
  readonly identity: Identity;
  readonly user: User;
  readonly access: Access;
  /** Those in force, newest first. */
  readonly grants: readonly Grant[];
  /** Of the standing roles. A granted role's `max_session_ttl` bounds the grant, not the login. */
  readonly options: Options;
  readonly bundle: ActiveBundle;
  readonly loginExpires: number;
  /** When a grant next begins or ends. */
  readonly changesAt: number;
}

interface Resolved {
  readonly caller: Caller;
  /** Not the snapshot itself, which would keep every old one alive. */
  readonly stored: readonly Grant[];
}

const resolved = new WeakMap<Identity, Resolved>();

/** Roles are expanded once for an identity and a bundle. Throws if its claims cannot be mapped or expanded. */
export function resolveCaller(identity: Identity, snapshot: Snapshot, now: number): Caller {
  const { version, policy } = snapshot.bundle!;
  // Taking a `kind: user` out of the bundle must end all its access, and drops the denies that bound its grants.
  const isGone = identity.issuer === undefined && !policy.users.has(identity.user);
  const stored = isGone ? [] : snapshot.grantsOf(identity.user);
  const earlier = resolved.get(identity);
  const known = earlier?.caller.bundle.policy === policy ? earlier.caller : undefined;
  if (known?.bundle.version === version && now < known.changesAt && isSameList(earlier!.stored, stored)) return known;

  const grants = stored.filter((grant) => isInForce(grant, now));
  const access = known ? withGrants(known.access, policy, grants) : accessOf(policy, userOf(identity, policy), grants);
  const options = access.standing.options;
  const caller = {
    identity,
    user: access.user,
    access,
    grants,
    options,
    bundle: { version, policy },
    loginExpires: identity.loginTime + options.max_session_ttl,
    changesAt: Math.min(...stored.flatMap(({ starts, ends }) => [starts, ends]).filter((time) => time > now)),
  };
  resolved.set(identity, { caller, stored });
  return caller;
}

function isSameList(left: readonly Grant[], right: readonly Grant[]): boolean {
  return left === right || (left.length === right.length && left.every((grant, index) => grant === right[index]));
}
