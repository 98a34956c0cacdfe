/** Guesses at requests that could allow a call, the narrowest first. There are never more than a few dozen. */

import { allowEntryMatches, allowsPart, type KubeObject } from "../kube/entries.ts";
import type { KubeRequest } from "../kube/request.ts";
import { formatResourceId } from "../kube/resource_id.ts";
import { scopeOf } from "../kube/scope.ts";
import { type HeldRole, holdRole } from "../policy/held_role.ts";
import type { Cluster, KubeEntry, Pattern } from "../policy/model.ts";
import type { Role } from "../policy/role.ts";
import type { Wish } from "./command.ts";
import type { Requester } from "./requestable.ts";
import { admitsCluster } from "./resource_roles.ts";

const MAX_GUESSES = 6;
const MAX_NAMED_SEARCH_ROLES = 2;
/** With more search roles than this, a guess always names one. */
const MAX_POOLED_SEARCH_ROLES = 32;

interface Goal {
  /** The deployment's site. */
  readonly site: string;
  readonly cluster: Cluster;
  readonly request: KubeRequest;
}

export function* wishesFor(requester: Requester, goal: Goal): Generator<Wish> {
  const { site, cluster, request } = goal;
  const searchRoles = helpfulRoles(requester, requester.searchRoles, goal);
  const entries = searchRoles.flatMap((role) => entriesFor(role, request));

  function* asResources(objects: readonly (KubeObject | undefined)[]): Generator<Wish> {
    if (searchRoles.length === 0) return;
    const ids = new Set(objects.map((object) => formatResourceId(cluster.site ?? site, cluster.name, object)));
    for (const id of [...ids].slice(0, MAX_GUESSES)) {
      // All the search roles come first: which of their groups the cluster's own RBAC needs is not known here.
      if (requester.searchRoles.length <= MAX_POOLED_SEARCH_ROLES) yield { resources: [id] };
      if (requester.searchRoles.length === 1) continue;
      for (const { name } of searchRoles.slice(0, MAX_NAMED_SEARCH_ROLES)) yield { resources: [id], roles: [name] };
    }
  }

  if (request.shape !== "open") yield* asResources(objectsAround(request, entries));
  yield* asResources([undefined]);
  for (const { name } of helpfulRoles(requester, requester.requestable, goal)) yield { roles: [name] };
  // Discovery does not tell what is wanted next, so a part of the cluster is the last resort.
  if (request.shape === "open") yield* asResources(entries.flatMap(objectsOfEntry));
}

/** The first few roles that say something of this call. */
function helpfulRoles(requester: Requester, roles: readonly Role[], { cluster, request }: Goal): HeldRole[] {
  return narrowestFirst(requester, roles).values()
    .filter((held) =>
      admitsCluster(held, cluster) && (request.shape === "open" || entriesFor(held, request).length > 0)
    )
    .take(MAX_GUESSES)
    .toArray();
}

const sortedRoles = new WeakMap<readonly Role[], readonly HeldRole[]>();

function narrowestFirst({ user }: Requester, roles: readonly Role[]): readonly HeldRole[] {
  let sorted = sortedRoles.get(roles);
  if (!sorted) {
    // A name with a comma cannot be given to --roles.
    const weighed = roles.filter(({ name }) => !name.includes(",")).map((role) => holdRole(role, user))
      .map((held) => ({ held, breadth: breadthOf(held) }));
    sortedRoles.set(roles, sorted = weighed.sort((a, b) => a.breadth - b.breadth).map(({ held }) => held));
  }
  return sorted;
}

/** A rough count of what a role opens, good only for comparing roles. */
function breadthOf({ allow }: HeldRole): number {
  const spread = ({ kind }: Pattern): number => kind === "literal" ? 1 : kind === "any" ? 20 : 10;
  const inside = allow.kubeResources
    .map(({ kind, namespace, name, verbs }) => (kind === "*" ? 50 : 1) * spread(namespace) * spread(name) * verbs.size)
    .reduce((sum, count) => sum + count, 0);
  const isEverywhere = allow.labels.kubernetes.matches(new Map());
  return inside * (isEverywhere ? 20 : 1) + allow.kubeGroups.length;
}

function entriesFor({ allow }: HeldRole, request: KubeRequest): readonly KubeEntry[] {
  if (request.shape === "open") return allow.kubeResources;
  const helps = request.shape === "object" ? allowEntryMatches : allowsPart;
  return allow.kubeResources.filter((entry) => helps(entry, request.verb, request));
}

/** The object or collection of a call, the parts of it that search roles reach, and then its namespace. */
function objectsAround(request: KubeRequest, entries: readonly KubeEntry[]): KubeObject[] {
  const { group, resource, namespace, name, shape } = request;
  const scope = scopeOf(group, resource);
  // A custom resource listed without a namespace may be cluster-wide, or in all namespaces.
  if (shape === "collection" && namespace === "" && scope === undefined) return [];
  const spansNamespaces = shape === "collection" && namespace === "" && scope === "namespace";
  const whole = { group, resource, namespace: spansNamespaces ? "*" : namespace, name: name || "*" };
  const parts = shape === "object" ? [] : entries.flatMap((entry) => {
    const within = spansNamespaces ? globOf(entry.namespace) : namespace;
    const named = globOf(resource === "namespaces" && entry.kind !== resource ? entry.namespace : entry.name);
    return within === undefined || named === undefined ? [] : { group, resource, namespace: within, name: named };
  });
  // A `*` in the name of an object would be read as a glob.
  const exact = `${namespace}${name}`.includes("*") ? [] : [whole];
  const around = namespace === "" || namespace.includes("*") ? [] : [namespaceNamed(namespace)];
  return [...exact, ...parts.slice(0, MAX_GUESSES - 2), ...around];
}

function objectsOfEntry({ kind, group, namespace, name }: KubeEntry): KubeObject[] {
  const [within, named] = [globOf(namespace), globOf(name)];
  if (kind === "*") {
    const everyPod = { group: "", resource: "pods", namespace: within ?? "", name: named ?? "*" };
    return within ? [namespaceNamed(within), everyPod] : [];
  }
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
