/** The policy, the users and the requests that every side is given. */

import { cluster, oidc, role } from "../../support/documents.ts";
import { routeOf } from "../../support/kubeconfig.ts";
import { realisticPod } from "../../support/realistic_pod.ts";

export const USUAL_SIZE = { roles: 100, clusters: 50, grants: 50, locks: 20 };
export const USERS = 1000;
const POD_BYTES = 3600;
const TEAMS_PER_USER = 9;

export const sizeTimes = (scale) =>
  Object.fromEntries(Object.entries(USUAL_SIZE).map(([what, count]) => [what, count * scale]));
export const describeSize = (size) => Object.entries(size).map(([what, count]) => `${count} ${what}`).join(", ");

const environmentOf = (index) => index % 2 === 0 ? "staging" : "prod";
export const podPath = (clusterName, namespace) =>
  `${routeOf(clusterName, "main")}/api/v1/namespaces/${namespace}/pods/web-7d9c6b5f48-x2x9k`;

/** What a team's role allows, in a form from which each engine's policy is written. */
function teamRule(team) {
  return {
    role: `team-${team}`,
    env: environmentOf(team),
    kinds: ["pods", "secrets"],
    namespacePrefix: `team-${team}-`,
    verbs: ["get", "list", "watch", "exec"],
  };
}

/** Everyone has the role `employee`, which denies secrets whatever a team's role allows. */
export function documentsOf({ roles, clusters }, origins = 1) {
  const teams = Array.from({ length: roles - 1 }, (_, team) => teamRule(team));
  const everySecret = { kind: "secrets", namespace: "*", name: "*", verbs: ["*"] };
  return [
    role("employee", { deny: { kubernetes_resources: [everySecret] } }),
    ...teams.map(({ role: name, env, kinds, namespacePrefix, verbs }) =>
      role(name, {
        allow: {
          kubernetes_labels: { env },
          kubernetes_groups: [name],
          kubernetes_resources: kinds.map((kind) => ({ kind, namespace: `${namespacePrefix}*`, name: "*", verbs })),
        },
      })
    ),
    ...Array.from(
      { length: clusters },
      (_, index) => cluster(`cluster-${index}`, { env: environmentOf(index) }, { origin: `origin-${index % origins}` }),
    ),
    oidc("test", { claim: "groups", value: "^(employee|team-[0-9]+)$", roles: ["$1"] }),
  ];
}

/** A user with ten roles, and a pod that one of them may read. */
export function userAt(index, { roles, clusters } = USUAL_SIZE) {
  const teams = Array.from({ length: TEAMS_PER_USER }, (_, n) => (index + 7 * n) % (roles - 1));
  const team = teams[index % TEAMS_PER_USER];
  const [cluster, namespace] = [`cluster-${(2 * index + team % 2) % clusters}`, `team-${team}-web`];
  return {
    name: `user-${index}@example.com`,
    groups: ["employee", ...teams.map((team) => `team-${team}`)],
    cluster,
    namespace,
    path: podPath(cluster, namespace),
  };
}

export function podJson() {
  const pod = { kind: "Pod", apiVersion: "v1", ...realisticPod(1) };
  delete pod.metadata.managedFields;
  pod.metadata.annotations.note = "";
  pod.metadata.annotations.note = "x".repeat(POD_BYTES - JSON.stringify(pod).length);
  return JSON.stringify(pod);
}

/** The same policy, as the data that the other engines read. */
export function policyData({ roles, clusters }) {
  const teams = Array.from({ length: roles - 1 }, (_, team) => teamRule(team));
  return {
    roles: Object.fromEntries(teams.map((rule) => [rule.role, rule])),
    clusters: Object.fromEntries(Array.from({ length: clusters }, (_, n) => [`cluster-${n}`, environmentOf(n)])),
  };
}
