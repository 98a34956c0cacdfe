/** Reads the resources of a request, and chooses the roles through which they are granted. */

import { coversObject } from "../kube/entries.ts";
import { formatResourceId, parseResourceId, type ResourceId } from "../kube/resource_id.ts";
import { quote } from "../kube/status.ts";
import type { Bundle } from "../policy/bundle_model.ts";
import { type HeldRole, holdRole } from "../policy/held_role.ts";
import type { Cluster } from "../policy/model.ts";
import type { Role } from "../policy/role.ts";
import { RequestError } from "./errors.ts";
import { kindRefusal, searchRoleServesKind, userMayRequestKind } from "./kinds.ts";
import { byteLength, checkBytes, MAX_RESOURCE_BYTES, MAX_RESOURCES } from "./limits.ts";
import type { Requester } from "./requestable.ts";

export interface Resource extends ResourceId {
  /** The ID as the user wrote it. */
  readonly text: string;
  /** Absent for an unknown site or cluster, which is refused just as one that no search role reaches. */
  readonly home?: Cluster;
}

export function clusterAt(bundle: Bundle, defaultSite: string, id: ResourceId): Cluster | undefined {
  const cluster = bundle.clusters.get(id.cluster);
  return cluster && (cluster.site ?? defaultSite) === id.site ? cluster : undefined;
}

/** In the order given, without repeats in either spelling. */
export function readResources(bundle: Bundle, site: string, texts: readonly string[]): Resource[] {
  const resources = new Map<string, Resource>();
  for (const text of texts) {
    checkBytes("A resource ID is", byteLength(text), MAX_RESOURCE_BYTES);
    const id = parseResourceId(text);
    if (typeof id === "string") throw new RequestError("invalid", id);
    const key = formatResourceId(id.site, id.cluster, id);
    if (!resources.has(key)) resources.set(key, { ...id, text, home: clusterAt(bundle, site, id) });
    if (resources.size > MAX_RESOURCES) {
      throw new RequestError("invalid", `Too many resources: one request holds at most ${MAX_RESOURCES}`);
    }
  }
  const distinct = [...resources.values()];
  checkBytes("The resource IDs are", byteLength(distinct.map(({ text }) => text).join("")), MAX_RESOURCE_BYTES);
  return distinct;
}

export function admitsCluster({ allow, deny }: HeldRole, { labels }: Cluster): boolean {
  return allow.labels.kubernetes.matches(labels) && !deny.labels.kubernetes.matches(labels);
}

function covers(held: HeldRole, resource: Resource): boolean {
  if (!resource.home || !admitsCluster(held, resource.home)) return false;
  return resource.resource === "" ||
    (held.allow.kubeResources.some((entry) => coversObject(entry, resource)) &&
      !held.deny.kubeResources.some((entry) => coversObject(entry, resource)));
}

/** The roles of a resource request: those `named`, or else every search role that covers one of the resources. */
export function chooseRoles(requester: Requester, resources: readonly Resource[], named: readonly string[]): Role[] {
  if (requester.searchRoles.length === 0) {
    throw new RequestError("refused", "Your roles do not let you request resources: none gives you search_as_roles");
  }
  const barred = resources.find((resource) => !userMayRequestKind(requester, resource));
  if (barred) throw kindRefusal(requester, barred);

  const candidates = named.length > 0 ? named.map((name) => searchRoleNamed(requester, name)) : requester.searchRoles;
  const fit = candidates.filter((role) => resources.every((kind) => searchRoleServesKind(requester, role, kind)));
  const unfit = candidates.filter((role) => !fit.includes(role));
  if (fit.length === 0 || (named.length > 0 && unfit.length > 0)) throw barredBy(requester, unfit, resources);

  const hold = (role: Role): HeldRole => holdRole(role, requester.user);
  const held = fit.map(hold);
  const missed = resources.find((resource) => !held.some((role) => covers(role, resource)));
  if (missed) {
    const dropped = unfit.filter((role) => covers(hold(role), missed));
    if (dropped.length > 0) throw barredBy(requester, dropped, resources);
    const roles = named.length > 0 ? "the roles that you named" : "your search roles";
    throw new RequestError("refused", `Cannot request ${quote(missed.text)}: none of ${roles} reaches it`);
  }
  if (named.length > 0) return fit;
  return held.filter((role) => resources.some((resource) => covers(role, resource))).map(({ role }) => role);
}

function searchRoleNamed(requester: Requester, name: string): Role {
  const role = requester.searchRoles.find((role) => role.name === name);
  if (role) return role;
  throw new RequestError(
    "refused",
    `Cannot request resources through ${quote(name)}: it is not a search role of yours`,
  );
}

/** Each of `roles` is barred for some kind. If they share none, the first role's own list explains the refusal. */
function barredBy(requester: Requester, roles: readonly Role[], resources: readonly Resource[]): RequestError {
  const barred = resources.find((kind) => !roles.some((role) => searchRoleServesKind(requester, role, kind)));
  return barred ? kindRefusal(requester, barred, roles) : barredBy(requester, roles.slice(0, 1), resources);
}
