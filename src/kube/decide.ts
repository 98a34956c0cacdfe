import type { HeldRole } from "../policy/held_role.ts";
import type { Cluster } from "../policy/model.ts";
import { mergeOptions, type Options } from "../policy/options.ts";
import type { Access } from "./access.ts";
import type { Authority } from "./authority.ts";
import { type Choice, choosePrincipals, type Principals } from "./principals.ts";
import { findMissingProtection } from "./protections.ts";
import type { KubeRequest } from "./request.ts";
import { forbid, isRefusal, quote, type Refusal, REFUSAL_CAUSES } from "./status.ts";
import { isWhole, type ItemRules, judgeResource, keepsItem } from "./verdict.ts";

export interface Permission extends Principals {
  readonly allowed: true;
  /** The roles that gave the principals. */
  readonly roles: readonly string[];
  /** The access request that serves it, if one does. */
  readonly grant?: string;
  /** Every access request that has a part in it. */
  readonly grants: readonly string[];
  /** Of the standing roles and of the grants that have a part. */
  readonly options: Options;
  /** Present when some item of a collection may have to be removed. */
  readonly keeps?: (namespace: string, name: string) => boolean;
  /** What `keeps` goes by. */
  readonly items?: ItemRules;
}

export type KubeDecision = Permission | Refusal;

/** The answer of one authority, when it allows. */
interface Offer extends Principals {
  readonly authority: Authority;
  readonly roles: readonly HeldRole[];
  readonly items?: ItemRules;
}

const NO_GRANTS: readonly string[] = [];

/** Deny wins, and silence denies. Pure, so the gateway, the command line and policy tests always agree. */
export function decideKube(
  access: Access,
  cluster: Cluster | undefined,
  clusterName: string,
  request: KubeRequest,
  choice?: Choice,
): KubeDecision {
  if (cluster === undefined) return clusterNotFound(clusterName);
  const standing = ask(access.standing, access.user.name, cluster, request, choice);
  if (access.granted.length === 0) return isRefusal(standing) ? standing : permit(standing, request);

  const granted = access.granted.map((authority) => ask(authority, access.user.name, cluster, request, choice));
  const offers = [...granted, standing].filter((answer): answer is Offer => !isRefusal(answer));
  if (offers.length === 0) return furthest([standing, ...granted] as Refusal[]);
  const whole = offers.find((offer) => isWhole(offer.items));
  if (whole === undefined) return permit(isRefusal(standing) ? offers[0] : standing, request);
  return permitTogether(whole, offers.filter((offer) => offer !== whole && seconds(offer, whole)), request);
}

/** Whether the user's roles or grants admit the cluster, whatever they allow inside it. */
export function reachesCluster(access: Access, cluster: Cluster): boolean {
  return [access.standing, ...access.granted].some((authority) => authority.findReach(cluster).roles.length > 0);
}

/** The one answer for an unknown and a forbidden cluster. It is no 404, whose text kubectl hides in discovery. */
export function clusterNotFound(name: string, deniedBy?: Refusal["deniedBy"]): Refusal {
  return forbid("cluster", `kubernetes cluster ${quote(name)} not found`, deniedBy);
}

function ask(
  authority: Authority,
  userName: string,
  cluster: Cluster,
  request: KubeRequest,
  choice: Choice | undefined,
): Offer | Refusal {
  const reach = authority.reach(cluster);
  if (reach.roles.length === 0) return clusterNotFound(cluster.name, reach.deniedBy);
  const verdict = judgeResource(authority, reach, request);
  if (verdict.roles === undefined) return forbid("resource", cannot(userName, request), verdict.deniedBy);
  const missing = findMissingProtection(authority, request);
  if (missing) return missing;
  const principals = choosePrincipals(userName, verdict.roles, { denied: authority.deniedPrincipals, choice });
  if (isRefusal(principals)) return principals;
  return { user: principals.user, groups: principals.groups, authority, roles: verdict.roles, items: verdict.items };
}

/** Whether `other` allows all that `serving` will let through, so that adding its groups opens nothing new. */
function seconds(other: Offer, serving: Offer): boolean {
  if (other.user !== serving.user || !isWhole(other.items)) return false;
  const applied = serving.items?.deny ?? [];
  return other.items?.deny.every(({ role }) => applied.some((deny) => deny.role === role)) ?? true;
}

function permit({ user, groups, authority, roles, items }: Offer, request: KubeRequest): Permission {
  const grant = authority.grant?.id;
  return {
    allowed: true,
    user,
    groups,
    roles: roles.map((role) => role.name),
    grant,
    grants: grant === undefined ? NO_GRANTS : [grant],
    options: authority.options,
    keeps: items && ((namespace, name) => keepsItem(items, request, namespace, name)),
    items,
  };
}

/** Without the others' groups, taking a read-only grant would take away a standing right to write. */
function permitTogether(serving: Offer, others: readonly Offer[], request: KubeRequest): Permission {
  const all = [serving, ...others];
  const grants = all.flatMap(({ authority }) => authority.grant?.id ?? []);
  const permission = permit(serving, request);
  return {
    ...permission,
    groups: [...new Set(all.flatMap((offer) => offer.groups))],
    roles: [...new Set(all.flatMap((offer) => offer.roles.map((role) => role.name)))],
    grants,
    options: grants.length > 1 ? mergeOptions(boundRoles(all)) : permission.options,
  };
}

function boundRoles(offers: readonly Offer[]): HeldRole[] {
  return [...new Map(offers.flatMap((offer) => offer.authority.bound.map((role) => [role.name, role]))).values()];
}

/** The refusal that came nearest to allowing says the most about what to fix. */
function furthest(refusals: readonly Refusal[]): Refusal {
  const progress = (refusal: Refusal): number => REFUSAL_CAUSES.indexOf(refusal.cause);
  return refusals.reduce((best, refusal) => progress(refusal) > progress(best) ? refusal : best);
}

/** In the API server's own words, which people and scripts already know. */
function cannot(user: string, { verb, alsoExec, group, resource, namespace, name }: KubeRequest): string {
  const subject = name === "" ? resource : `${resource} ${quote(name)}`;
  const within = resource === "namespaces" && group === "" ? name : namespace;
  const scope = within === "" ? "at the cluster scope" : `in the namespace ${quote(within)}`;
  const hint = alsoExec ? `: an ephemeral container needs both ${verb} and exec from one role` : "";
  return `${subject} is forbidden: User ${quote(user)} cannot ${verb} resource ${quote(resource)} ` +
    `in API group ${quote(group)} ${scope}${hint}`;
}
