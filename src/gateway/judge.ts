import { meetsSessionMfa } from "../identity/identity.ts";
import { type Access, type Grant, withGrants } from "../kube/access.ts";
import { decideKube, type KubeDecision } from "../kube/decide.ts";
import type { Choice } from "../kube/principals.ts";
import type { KubeRequest } from "../kube/request.ts";
import { quote, refuse } from "../kube/status.ts";
import type { Lock } from "../store/lock.ts";
import { lockedOut, STALE } from "./admission.ts";
import type { Caller } from "./caller.ts";
import { findCluster } from "./clusters.ts";
import type { Services } from "./services.ts";

export interface Question {
  readonly site: string;
  readonly cluster: string;
  readonly request: KubeRequest;
  readonly choice: Choice | undefined;
  /** A second factor must be fresh when a request begins, not for as long as it lasts. */
  readonly began: number;
}

/** The roles' decision, with what they cannot know: locks, the store's health and the token's second factor. */
export function judge({ deployment, store }: Services, caller: Caller, question: Question, now: number): KubeDecision {
  const { snapshot } = store;
  const cluster = findCluster(caller.bundle.policy, deployment.site, question.site, question.cluster);
  const decide = (access: Access): KubeDecision =>
    decideKube(access, cluster, question.cluster, question.request, question.choice);

  const { user, tokenId } = caller.identity;
  const subject = { user, tokenId, roles: caller.user.roles, cluster: question.cluster };
  // A lock on a grant, or on a role that only a grant gives, takes the grant away and leaves standing access.
  const lockOn = (grant: Grant): Lock | undefined =>
    snapshot.findLock({ ...subject, roles: [...subject.roles, ...grant.roles], accessRequests: [grant.id] }, now);
  const locked = caller.grants.filter(lockOn);
  const decision = decide(locked.length === 0 ? caller.access : withoutGrants(caller, locked));
  if (!decision.allowed) {
    const blocked = locked.find((grant) => decide(withGrants(caller.access, caller.bundle.policy, [grant])).allowed);
    if (blocked) return lockedOut(lockOn(blocked)!);
    // Whoever cannot reach a cluster must not learn of it from its lock.
    if (decision.cause === "cluster") return decision;
  }
  const lock = snapshot.findLock(subject, now);
  if (lock) return lockedOut(lock);
  if (!decision.allowed) return decision;

  if (decision.options.lock === "strict" && !store.isFresh()) return STALE;
  if (decision.options.require_session_mfa && !meetsSessionMfa(caller.identity, question.began)) {
    return refuse(
      403,
      `your roles set require_session_mfa, so cluster ${quote(question.cluster)} needs an MFA token from a sign-in ` +
        "with a second factor in the last five minutes: use the kubeconfig that `postern login` writes",
    );
  }
  return decision;
}

export function withoutGrants({ access, bundle, grants }: Caller, dropped: readonly Grant[]): Access {
  return withGrants(access, bundle.policy, grants.filter((grant) => !dropped.includes(grant)));
}
