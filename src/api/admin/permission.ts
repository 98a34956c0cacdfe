import type { Caller } from "../../gateway/caller.ts";
import { type Access, withGrants } from "../../kube/access.ts";
import { quote } from "../../policy/problem.ts";
import { decideRule, mayEver } from "../../policy/rules.ts";
import type { Lock, LockSubject } from "../../store/lock.ts";
import { admitAgain } from "../callers.ts";
import type { ApiContext } from "../context.ts";
import { ApiError } from "../errors.ts";

export type LockFinder = (subject: LockSubject) => Lock | undefined;

/** What a caller's `rules` allow. A grant that is locked gives nothing, or its holder could remove that very lock. */
export class Rights {
  readonly access: Access;

  constructor(readonly caller: Caller, findLock: LockFinder) {
    const { identity: { user, tokenId }, user: { roles } } = caller;
    const free = caller.grants.filter((grant) =>
      !findLock({ user, tokenId, roles: [...roles, ...grant.roles], accessRequests: [grant.id] })
    );
    this.access = withGrants(caller.access, caller.bundle.policy, free);
  }

  /** `object` is what a rule's `where` sees. */
  may(verb: string, resource: string, object?: object): boolean {
    return decideRule(this.access.held, this.access.user, resource, verb, object).allowed;
  }

  /** Whether some object could satisfy the rules. */
  maySome(verb: string, resource: string): boolean {
    return mayEver(this.access.held, resource, verb);
  }

  demand(verb: string, resource: string, object?: object): void {
    if (!this.may(verb, resource, object)) throw this.#forbidden(verb, resource);
  }

  /** Refuses a caller whom no object could satisfy, before the store is asked whether there is one. */
  demandSome(verb: string, resource: string): void {
    if (!this.maySome(verb, resource)) throw this.#forbidden(verb, resource);
  }

  #forbidden(verb: string, resource: string): ApiError {
    return new ApiError(403, `User ${quote(this.access.user.name)} may not ${verb} ${resource}: no rule allows it`);
  }
}

export function rightsOf({ store }: Pick<ApiContext, "store">, caller: Caller): Rights {
  return new Rights(caller, (subject) => store.snapshot.findLock(subject, Date.now()));
}

/** For a write whose turn has come: its author may have been locked, or lost the right, while it waited. */
export function rightsNow(context: ApiContext, caller: Caller): Rights {
  return rightsOf(context, admitAgain(context, caller));
}

/** The refusal of a change that its own author could not undo. */
export function lockOut(what: string): ApiError {
  return new ApiError(409, `${what}. If that is meant, repeat it with force=true (--force)`, { code: "lock_out" });
}
