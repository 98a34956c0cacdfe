/** Who may make a request, or reach a cluster at all. */

import { accessOf } from "../kube/access.ts";
import { decideKube, reachesCluster } from "../kube/decide.ts";
import type { KubeRequest } from "../kube/request.ts";
import { isRefusal } from "../kube/status.ts";
import type { Bundle } from "../policy/bundle_model.ts";
import type { Cluster, User } from "../policy/model.ts";
import { didYouMean } from "../policy/nearest.ts";
import { quote } from "../policy/problem.ts";
import type { Role } from "../policy/role.ts";
import { QuestionError } from "./finding.ts";
import { readRequestLine } from "./kube_question.ts";
import { type Certainty, netOf, NOBODY, stanceOf } from "./reach.ts";
import { claimValueFor, leadsToRole, type Reference, References } from "./references.ts";

export interface ClaimPath {
  readonly connector: string;
  readonly claim: string;
  /** A value, or a pattern of values. */
  readonly value: string;
  /** False when the role's name is built from the value, and only some values that fit give this role. */
  readonly exact: boolean;
}

/** The ways to come by a standing role. */
export interface Holders {
  readonly role: string;
  readonly users: readonly string[];
  readonly claims: readonly ClaimPath[];
}

export interface RoleEntry extends Holders {
  readonly when: Certainty;
  readonly file: string;
  readonly line: number;
}

export interface Requester extends Holders {
  /** Present if its holders may ask for the role itself. */
  readonly whole?: Certainty;
  /** Present if they may ask for clusters or objects under it. */
  readonly for_resources?: Certainty;
}

export interface AllowingRole extends RoleEntry {
  /** Why the role is not enough when held alone. */
  readonly caveat?: string;
  readonly requested_by: readonly Requester[];
}

export interface WhoCan {
  readonly roles: readonly AllowingRole[];
  /** Whoever holds one of these is refused, whatever else they hold. */
  readonly denied_by: readonly RoleEntry[];
  /** The bundle's `user` documents that are allowed now, with their traits and all their roles. */
  readonly users: readonly string[];
}

export function whoCan(bundle: Bundle, question: { readonly cluster: string; readonly request?: string }): WhoCan {
  const cluster = bundle.clusters.get(question.cluster);
  if (!cluster) {
    throw new QuestionError(
      `the bundle has no cluster ${quote(question.cluster)}${didYouMean(question.cluster, bundle.clusters.keys())}`,
    );
  }
  const request = question.request === undefined ? undefined : readRequestLine(question.request);
  if (request && isRefusal(request)) throw new QuestionError(`nobody may send this request: ${request.message}`);

  const references = new References(bundle);
  const roles: AllowingRole[] = [];
  const deniers: RoleEntry[] = [];
  for (const role of bundle.roles.values()) {
    if (role.isPreset && !references.to(role.name).some(leadsToRole)) continue;
    const stance = stanceOf(role, request)(cluster);
    const [allows, denies] = [netOf(stance), stance.denies];
    if (!denies && !allows) continue;
    const entry = { ...holdersOf(role.name, references), file: role.at.file, line: role.at.line };
    if (denies) deniers.push({ ...entry, when: denies });
    if (!allows) continue;
    const when = dependsOnTraitsForPrincipals(role) ? "traits" : allows;
    const caveat = request && caveatOf(bundle, role, cluster, request);
    roles.push({ ...entry, when, ...(caveat && { caveat }), requested_by: requestersOf(role.name, references) });
  }
  const users = [...bundle.users.values()].filter((user) => isAllowed(bundle, user, cluster, request));
  return { roles, denied_by: deniers, users: users.map((user) => user.name) };
}

function isAllowed(bundle: Bundle, user: User, cluster: Cluster, request: KubeRequest | undefined): boolean {
  const access = accessOf(bundle, user);
  if (request === undefined) return reachesCluster(access, cluster);
  const decide = (as?: string): boolean => decideKube(access, cluster, cluster.name, request, { user: as }).allowed;
  // One who must first choose a Kubernetes user with --as can do it all the same.
  return decide() || access.roles.some(({ allow }) => allow.kubeUsers.some(decide));
}

function principalsOf({ spec: { allow } }: Role): string[] {
  return [...allow?.kubernetes_users ?? [], ...allow?.kubernetes_groups ?? []];
}

function dependsOnTraitsForPrincipals(role: Role): boolean {
  const principals = principalsOf(role);
  return principals.length > 0 && principals.every((name) => name.includes("{{"));
}

function caveatOf(bundle: Bundle, role: Role, cluster: Cluster, request: KubeRequest): string | undefined {
  if (principalsOf(role).length === 0) return "it sets no kubernetes_groups or kubernetes_users, so another role must";
  const decision = decideKube(accessOf(bundle, { ...NOBODY, roles: [role.name] }), cluster, cluster.name, request);
  return !decision.allowed && decision.cause === "protection" ? decision.message : undefined;
}

function holdersOf(role: string, references: References): Holders {
  const found = references.to(role);
  const claims = found.filter(({ use }) => use === "claim").flatMap((reference) => {
    const path = claimValueFor(reference, role);
    if (!path || !reference.mapping) return [];
    return { connector: reference.owner, claim: reference.mapping.claim, value: path.value, exact: path.isExact };
  });
  return { role, users: found.filter(({ use }) => use === "user").map(({ owner }) => owner), claims };
}

function requestersOf(role: string, references: References): Requester[] {
  const found = references.to(role).filter(({ use }) => use === "request" || use === "search");
  return [...Map.groupBy(found, ({ owner }) => owner)].flatMap(([owner, own]) => {
    const [whole, for_resources] = [whenRequestable(own, "request"), whenRequestable(own, "search")];
    if (!whole && !for_resources) return [];
    return { ...holdersOf(owner, references), ...(whole && { whole }), ...(for_resources && { for_resources }) };
  });
}

/** `own` are the references of one role to another. A deny of a role also bars requests for resources under it. */
export function whenRequestable(own: readonly Reference[], use: Reference["use"]): Certainty | undefined {
  const allows = own.filter((found) => found.side === "allow" && found.use === use);
  const denies = own.filter((found) =>
    found.side === "deny" && (found.use === use || (use === "search" && found.use === "request"))
  );
  if (allows.length === 0 || denies.some(({ mapping }) => !mapping)) return undefined;
  return denies.length === 0 && allows.some(({ mapping }) => !mapping) ? "always" : "traits";
}
