/** What each role says of a Kubernetes request. It only describes: `decideKube` gives the answer. */

import type { Access } from "../kube/access.ts";
import { Authority } from "../kube/authority.ts";
import { allowEntryMatches, allowsPart, coversPart, type Entry, hasVerb } from "../kube/entries.ts";
import { deniedPrincipals } from "../kube/principals.ts";
import type { KubeRequest } from "../kube/request.ts";
import { isWhole, judgeResource } from "../kube/verdict.ts";
import type { HeldRole } from "../policy/held_role.ts";
import { type Cluster, KUBE_VERBS, type KubeEntry } from "../policy/model.ts";
import { ANY } from "../policy/pattern.ts";
import { quote } from "../policy/problem.ts";
import { type Finding, hit, miss } from "./finding.ts";

const EVERYTHING: Entry = { kind: "*", group: ANY, namespace: ANY, name: ANY, verbs: new Set(KUBE_VERBS) };

export function traceKube(access: Access, cluster: Cluster, request: KubeRequest): Finding[] {
  return [access.standing, ...access.granted].flatMap((authority) => {
    const clusterRoles = authority.reach(cluster).roles;
    return authority.roles.flatMap((held) => {
      const denials = [...denial(held, cluster, request), ...removedPrincipals(held, clusterRoles)];
      const allowance = withinGrant(allowanceOf(held, cluster, request), held, authority, cluster, request);
      // That a role which is there to deny allows nothing is no news.
      const findings = denials.length > 0 && allowance.effect === "none" ? denials : [...denials, allowance];
      return findings.map((finding) => ({ ...finding, grant: authority.grant?.id }));
    });
  });
}

function denial(held: HeldRole, cluster: Cluster, request: KubeRequest): Finding[] {
  const { name, deny } = held;
  const labels = deny.labels.kubernetes;
  if (labels.matches(cluster.labels)) {
    return [hit(name, "deny", `denies the cluster: ${labels.explain(cluster.labels)}`, labels.at)];
  }
  const verdict = judgeResource(new Authority([held]), { roles: [] }, request);
  if (verdict.roles === undefined && verdict.deniedBy) {
    return [hit(name, "deny", `denies ${summary(request)}`, verdict.deniedBy.at)];
  }
  if (request.shape !== "collection") return [];
  const hiding = deny.kubeResources.filter((entry) => hasVerb(entry, request.verb) && coversPart(entry, request));
  if (hiding.length === 0) return [];
  return [hit(name, "deny", "leaves out the items that it denies", ...hiding.map((entry) => entry.at))];
}

function removedPrincipals(held: HeldRole, clusterRoles: readonly HeldRole[]): Finding[] {
  const { users, groups, anyUser } = deniedPrincipals([held]);
  const removed = {
    kubernetes_users: clusterRoles.flatMap(({ allow }) => [
      ...allow.kubeUsers.filter((user) => users.has(user)),
      ...(allow.anyKubeUser ? [...users, ...(anyUser ? ["*"] : [])] : []),
    ]),
    kubernetes_groups: clusterRoles.flatMap(({ allow }) => allow.kubeGroups.filter((group) => groups.has(group))),
  };
  return Object.entries(removed).filter(([, names]) => names.length > 0).map(([field, names]) => {
    const message = `removes ${[...new Set(names)].map(quote).join(", ")} from ${field}`;
    return hit(held.name, "deny", message, held.role.locate("spec", "deny", field));
  });
}

function allowanceOf(held: HeldRole, cluster: Cluster, request: KubeRequest): Finding {
  const { name, allow, role } = held;
  const labels = allow.labels.kubernetes;
  if (labels.isEmpty) return miss(name, "allows no cluster", role.at);
  if (!labels.matches(cluster.labels)) {
    return miss(name, `does not allow the cluster: ${labels.explain(cluster.labels)}`, labels.at);
  }
  if (request.shape === "open") {
    return hit(name, "allow", "allows the cluster, which is all this path needs", labels.at);
  }

  const withoutDeny = new Authority([]);
  const verdict = judgeResource(withoutDeny, { roles: [held] }, request);
  if (verdict.roles === undefined) return nearestMiss(held, request);
  const entries = allow.kubeResources.filter((entry) => fits(entry, request.verb, request));
  const message = `allows ${summary(request)}${isWhole(verdict.items) ? "" : ", for some items"}`;
  return hit(name, "allow", message, ...entries.map((entry) => entry.at), labels.at);
}

function withinGrant(
  finding: Finding,
  held: HeldRole,
  authority: Authority,
  cluster: Cluster,
  request: KubeRequest,
): Finding {
  const reach = authority.reach(cluster);
  if (finding.effect !== "allow" || !authority.grant?.resources.length || reach.deniedBy) return finding;
  const inside = reach.roles.includes(held) &&
    judgeResource(new Authority([]), { ...reach, roles: [held] }, request).roles;
  return inside ? finding : miss(held.name, "would allow it, but it lies outside the granted resources", finding.at);
}

function fits(entry: Entry, verb: string, request: KubeRequest): boolean {
  return request.shape === "collection" ? allowsPart(entry, verb, request) : allowEntryMatches(entry, verb, request);
}

function nearestMiss({ name, allow, role }: HeldRole, request: KubeRequest): Finding {
  let nearest: { entry: KubeEntry; lacks: string[]; distance: number } | undefined;
  for (const entry of allow.kubeResources) {
    const lacks = shortcomings(entry, request);
    // An entry for another kind is a poorer guess than one for this kind that lacks two other things.
    const distance = lacks.length + (lacks[0]?.startsWith("the kind") ? 2 : 0);
    if (nearest === undefined || distance < nearest.distance) nearest = { entry, lacks, distance };
  }
  if (nearest === undefined) {
    const message = "allows the cluster but nothing in it; an entry whose template has no value is dropped";
    return miss(name, message, role.locate("spec", "allow", "kubernetes_resources"));
  }
  const lacks = nearest.lacks.join(" or ") || summary(request);
  return miss(name, `allows the cluster, but its nearest entry does not cover ${lacks}`, nearest.entry.at);
}

/** Tries each part of the entry alone, in an entry that otherwise matches everything. */
function shortcomings(entry: KubeEntry, request: KubeRequest): string[] {
  const { verb, resource, group, namespace, name } = request;
  const fails = (part: Partial<Entry>, asked = verb): boolean => !fits({ ...EVERYTHING, ...part }, asked, request);
  const lacks: string[] = [];
  if (fails({ kind: entry.kind, group: entry.group })) {
    lacks.push(`the kind ${quote(resource)} in API group ${quote(group)}`);
  }
  for (const needed of request.alsoExec ? [verb, "exec"] : [verb]) {
    if (fails({ verbs: entry.verbs }, needed)) lacks.push(`the verb ${quote(needed)}`);
  }
  if (fails({ namespace: entry.namespace })) {
    const within = resource === "namespaces" && group === "" ? name : namespace;
    lacks.push(within === "" ? "the cluster scope" : `the namespace ${quote(within)}`);
  }
  if (fails({ name: entry.name })) lacks.push(`the name ${quote(name)}`);
  return lacks;
}

function summary({ verb, resource, name, namespace }: KubeRequest): string {
  return `${verb} on ${resource}${name && ` ${quote(name)}`}${namespace && ` in ${quote(namespace)}`}`;
}
