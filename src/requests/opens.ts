/** What a request would open, for those who must decide on it. */

import { accessOf } from "../kube/access.ts";
import { reachesCluster } from "../kube/decide.ts";
import { parseResourceId, type ResourceId } from "../kube/resource_id.ts";
import type { Bundle } from "../policy/bundle_model.ts";
import { holdRoles } from "../policy/held_role.ts";
import { KUBE_VERBS, type KubeEntry, type User } from "../policy/model.ts";
import { jsonBytes, MAX_REQUESTER_BYTES } from "./limits.ts";
import type { AccessRequest } from "./model.ts";
import { toPairs } from "./pairs.ts";
import { admitsCluster } from "./resource_roles.ts";

export interface OpenedRule {
  readonly kind: string;
  readonly group: string;
  readonly namespace: string;
  readonly name: string;
  readonly verbs: readonly string[];
}

/** One role of a request under today's bundle. In a resource request, the IDs narrow `rules` further. */
export interface Opened {
  readonly role: string;
  readonly description: string;
  readonly clusters: readonly string[];
  readonly users: readonly string[];
  readonly groups: readonly string[];
  readonly rules: readonly OpenedRule[];
}

/** Notes which traits are read, so that a request stores no more of a person's claims than it needs. */
class WatchedTraits extends Map<string, readonly string[]> {
  readonly read = new Set<string>();

  override get(key: string): readonly string[] | undefined {
    this.read.add(key);
    return super.get(key);
  }
}

export function describeRequester(
  bundle: Bundle,
  user: User,
  roles: readonly string[],
): Pick<AccessRequest, "requester"> {
  const traits = new WatchedTraits(user.traits);
  const held = holdRoles(bundle, { ...user, traits }, [...roles, ...user.roles]);
  // An expression reads its traits only when it meets a cluster.
  const expressions = held.flatMap(({ role: { spec } }) => [spec.allow, spec.deny])
    .map((side) => side?.kubernetes_labels_expression ?? "").join("\n");
  const needed = [...user.traits].filter(([key]) => traits.read.has(key) || expressions.includes(key));
  const requester = { roles: user.roles, traits: toPairs(needed) };
  return jsonBytes(requester) <= MAX_REQUESTER_BYTES ? { requester } : {};
}

/** A role that the bundle no longer has is left out, since it gives nothing. */
export function openedBy(request: AccessRequest, bundle: Bundle): Opened[] {
  const { roles = [], traits = [] } = request.requester ?? {};
  const user: User = { name: request.user, roles, traits: new Map(traits) };
  const { id, grantedRoles, resources, created: starts, ends } = request;
  const access = accessOf(bundle, user, [{ id, roles: grantedRoles, resources, starts, ends }]);
  const ids = resources.map(parseResourceId).filter((id) => typeof id !== "string");
  const named = ids.map((id) => id.cluster);
  const clusters = [...bundle.clusters.values()]
    .filter((cluster) => (resources.length === 0 || named.includes(cluster.name)) && reachesCluster(access, cluster));
  return holdRoles(bundle, user, grantedRoles).map((held) => ({
    role: held.name,
    description: held.role.description,
    clusters: clusters.filter((cluster) => admitsCluster(held, cluster)).map(({ name }) => name),
    users: [...held.allow.kubeUsers, ...(held.allow.anyKubeUser ? ["*"] : [])],
    groups: held.allow.kubeGroups,
    rules: entriesThatMatter(held.allow.kubeResources, ids).map(describeEntry),
  }));
}

/** Leaves out only what surely adds nothing, so that a reviewer is never shown less than would be granted. */
function entriesThatMatter(entries: readonly KubeEntry[], ids: readonly ResourceId[]): KubeEntry[] {
  const everything = entries.find(({ kind, group, namespace, name, verbs }) =>
    kind === "*" && verbs.size === KUBE_VERBS.length && [group, namespace, name].every(({ kind }) => kind === "any")
  );
  if (everything) return [everything];
  const touches = ({ kind, namespace }: KubeEntry, { resource }: ResourceId): boolean =>
    resource === "" || kind === "*" || kind === resource || (resource === "namespaces" && namespace.text !== "");
  return entries.filter((entry) => entry.verbs.size > 0 && (ids.length === 0 || ids.some((id) => touches(entry, id))));
}

function describeEntry({ kind, group, namespace, name, verbs }: KubeEntry): OpenedRule {
  const listed = verbs.size === KUBE_VERBS.length ? ["*"] : [...verbs];
  return { kind, group: group.text, namespace: namespace.text, name: name.text, verbs: listed };
}
