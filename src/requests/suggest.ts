/** Finds the narrowest request that would lift a refusal. */

import { type Access, withGrants } from "../kube/access.ts";
import { decideKube } from "../kube/decide.ts";
import { allowEntryMatches, allowsPart, type KubeObject } from "../kube/entries.ts";
import type { Choice } from "../kube/principals.ts";
import type { KubeRequest } from "../kube/request.ts";
import { formatResourceId } from "../kube/resource_id.ts";
import type { Bundle } from "../policy/bundle_model.ts";
import { type HeldRole, holdRole } from "../policy/held_role.ts";
import { isBuiltInNamespaced } from "../policy/kube_kinds.ts";
import { type Cluster, KUBE_VERBS, type KubeEntry, type Pattern } from "../policy/model.ts";
import { LimitError } from "../policy/problem.ts";
import type { Role } from "../policy/role.ts";
import { createCommand, REASON_PLACEHOLDER, type Wish } from "./command.ts";
import { createRequest } from "./create.ts";
import { RequestError } from "./errors.ts";
import type { AccessRequest } from "./model.ts";
import { type Requester, requesterOf } from "./requestable.ts";
import { admitsCluster } from "./resource_roles.ts";

/** The gateway asks at every refusal, so each kind of guess is cut off here. */
const MAX_GUESSES = 6;
/** What a terminal would act on, or a message could not carry unchanged. */
const UNPRINTABLE = /[\p{C}\u2028\u2029]/u;

export interface RefusedCall {
  readonly bundle: Bundle;
  readonly access: Access;
  /** The deployment's site. */
  readonly site: string;
  readonly clusterName: string;
  readonly request: KubeRequest;
  readonly choice?: Choice;
  readonly now: number;
}

/**
 * A `postern request create` command that would be accepted and, once approved, would allow the call. There is none
 * for a cluster that the user can neither request nor search, so it looks like one that does not exist.
 */
export function suggestRequest(call: RefusedCall): string | undefined {
  const cluster = call.bundle.clusters.get(call.clusterName);
  if (!cluster) return undefined;
  try {
    for (const wish of wishesFor(call, cluster)) {
      const command = tryWish(call, cluster, wish);
      if (command !== undefined && !UNPRINTABLE.test(command)) return command;
    }
  } catch (error) {
    if (!(error instanceof LimitError)) throw error;
  }
  return undefined;
}

function* wishesFor(call: RefusedCall, cluster: Cluster): Generator<Wish> {
  const { request } = call;
  const requester = requesterOf(call.bundle, call.access.user);
  const idOf = (object?: KubeObject): string => formatResourceId(cluster.site ?? call.site, cluster.name, object);
  const searchRoles = helpfulRoles(requester, requester.searchRoles, cluster, request);
  const entries = searchRoles.flatMap((role) => entriesFor(role, request));

  function* asResources(objects: readonly (KubeObject | undefined)[]): Generator<Wish> {
    if (searchRoles.length === 0) return;
    const ids = [...new Set(objects.map(idOf))].slice(0, MAX_GUESSES);
    // All the search roles come first: which of their groups the cluster's own RBAC needs is not known here.
    for (const id of ids) {
      yield { resources: [id] };
      if (requester.searchRoles.length === 1) continue;
      for (const { name } of searchRoles.slice(0, 2)) yield { resources: [id], roles: [name] };
    }
  }

  if (request.shape !== "open") yield* asResources(objectsAround(request, entries));
  yield* asResources([undefined]);
  for (const { name } of helpfulRoles(requester, requester.requestable, cluster, request)) yield { roles: [name] };
  // Discovery does not tell what is wanted next, so a part of the cluster is the last resort.
  if (request.shape === "open") yield* asResources(entries.flatMap(objectsOfEntry));
}

/** The few roles that say something of this call, the narrowest first. */
function helpfulRoles(
  requester: Requester,
  roles: readonly Role[],
  cluster: Cluster,
  request: KubeRequest,
): HeldRole[] {
  return heldOnce(requester, roles)
    .filter((held) =>
      admitsCluster(held, cluster) && (request.shape === "open" || entriesFor(held, request).length > 0)
    )
    .slice(0, MAX_GUESSES);
}

const sortedRoles = new WeakMap<readonly Role[], HeldRole[]>();

function heldOnce({ user }: Requester, roles: readonly Role[]): HeldRole[] {
  let held = sortedRoles.get(roles);
  if (!held) {
    // A name with a comma cannot be given to --roles.
    const weighed = roles.filter(({ name }) => !name.includes(",")).map((role) => holdRole(role, user))
      .map((role) => ({ role, breadth: breadthOf(role) }));
    sortedRoles.set(roles, held = weighed.sort((a, b) => a.breadth - b.breadth).map(({ role }) => role));
  }
  return held;
}

/** A rough count of what a role opens, good only for comparing roles. */
function breadthOf({ allow }: HeldRole): number {
  const spread = ({ kind }: Pattern): number => kind === "literal" ? 1 : kind === "any" ? 20 : 10;
  const inside = allow.kubeResources.reduce(
    (sum, { kind, namespace, name, verbs }) =>
      sum + (kind === "*" ? 50 : 1) * spread(namespace) * spread(name) * verbs.size / KUBE_VERBS.length,
    0,
  );
  const isEverywhere = allow.labels.kubernetes.matches(new Map());
  return inside * (isEverywhere ? 20 : 1) * (1 + allow.kubeGroups.length / 100);
}

function entriesFor({ allow }: HeldRole, request: KubeRequest): readonly KubeEntry[] {
  if (request.shape === "open") return allow.kubeResources;
  const helps = request.shape === "object" ? allowEntryMatches : allowsPart;
  return allow.kubeResources.filter((entry) => helps(entry, request.verb, request));
}

/** The object or collection of a call, the parts of it that search roles reach, and then its namespace. */
function objectsAround(request: KubeRequest, entries: readonly KubeEntry[]): KubeObject[] {
  const { group, resource, shape } = request;
  const spansNamespaces = shape === "collection" && request.namespace === "" &&
    isBuiltInNamespaced(resource, group);
  const whole = { group, resource, namespace: spansNamespaces ? "*" : request.namespace, name: request.name || "*" };
  const parts = shape === "object" ? [] : entries.flatMap((entry) => {
    const namespace = spansNamespaces ? globOf(entry.namespace) : request.namespace;
    const name = globOf(resource === "namespaces" && entry.kind !== resource ? entry.namespace : entry.name);
    return namespace === undefined || name === undefined ? [] : { group, resource, namespace, name };
  });
  // A `*` in the name of an object would be read as a glob.
  const exact = `${request.namespace}${request.name}`.includes("*") ? [] : [whole];
  const around = request.namespace === "" || request.namespace.includes("*") ? [] : [namespaceNamed(request.namespace)];
  return [...exact, ...parts.slice(0, MAX_GUESSES - 2), ...around];
}

function objectsOfEntry({ kind, group, namespace, name }: KubeEntry): KubeObject[] {
  const [within, named] = [globOf(namespace), globOf(name)];
  if (kind === "*") return within ? [namespaceNamed(within)] : [];
  if (named === undefined || (within === undefined && namespace.text !== "")) return [];
  return [{ group: group.kind === "literal" ? group.text : "", resource: kind, namespace: within ?? "", name: named }];
}

function namespaceNamed(name: string): KubeObject {
  return { group: "", resource: "namespaces", namespace: "", name };
}

function globOf({ kind, text }: Pattern): string | undefined {
  if (kind === "regexp") return text === "^.+$" ? "*" : undefined;
  return text === "" || (kind === "literal" && text.includes("*")) ? undefined : text;
}

function tryWish(call: RefusedCall, cluster: Cluster, wish: Wish): string | undefined {
  const plain = tryCreate(call, wish);
  const needsReason = plain === "reason_required" || (typeof plain === "object" && plain.state === "DENIED");
  const created = needsReason ? tryCreate(call, wish, REASON_PLACEHOLDER) : plain;
  if (typeof created === "string" || created.state === "DENIED") return undefined;
  const grant = { ...created, starts: created.created };
  const access = withGrants(call.access, call.bundle, [grant, ...call.access.grants]);
  const { allowed } = decideKube(access, cluster, call.clusterName, call.request, call.choice);
  return allowed ? createCommand(wish, needsReason) : undefined;
}

function tryCreate(call: RefusedCall, wish: Wish, reason?: string): AccessRequest | RequestError["code"] {
  const { bundle, site, access, now } = call;
  try {
    return createRequest({ bundle, site, user: access.user, id: "suggestion", now }, { ...wish, reason });
  } catch (error) {
    if (error instanceof RequestError) return error.code;
    throw error;
  }
}
