/** The local user whom the next steps sign in. */
export const FIRST_USER = "admin";

const ROLES = `# A request must pass both a role here and the cluster's own RBAC, where rbac.yaml binds these groups.
kind: role
version: v8
metadata:
  name: admin
  description: Everything, on every cluster and in Postern itself.
spec:
  allow:
    kubernetes_labels: { "*": "*" }
    kubernetes_groups: ["postern:admin"]
    kubernetes_resources:
      - { kind: "*", api_group: "*", namespace: "*", name: "*", verbs: ["*"] }
    review_requests: { roles: ["*"] }
    rules:
      - { resources: ["*"], verbs: ["*"] }
---
kind: role
version: v8
metadata:
  name: reader
  description: Reads workloads, logs and events, but no secrets. May ask to make changes.
spec:
  allow:
    kubernetes_labels: { "*": "*" }
    kubernetes_groups: ["postern:view"]
    kubernetes_resources:
      - { kind: pods, namespace: "*", name: "*", verbs: [get, list, watch] }
      - { kind: services, namespace: "*", name: "*", verbs: [get, list, watch] }
      - { kind: events, namespace: "*", name: "*", verbs: [get, list, watch] }
      - { kind: "*", api_group: "^(apps|batch)$", namespace: "*", name: "*", verbs: [get, list, watch] }
    request:
      roles: [writer] # every namespace
      search_as_roles: [writer] # or only some namespaces or objects
      max_duration: 4h
      reason: { mode: required }
---
kind: role
version: v8
metadata:
  name: writer
  description: Changes what is in namespaces. Nobody holds it; it is requested and approved.
spec:
  allow:
    kubernetes_labels: { "*": "*" }
    kubernetes_groups: ["postern:edit"]
    kubernetes_resources:
      - { kind: "*", api_group: "*", namespace: "^.+$", name: "*", verbs: ["*"] }
`;

const USERS =
  `# \`postern token --user NAME\` signs these in. Keep one with \`admin\` as a way in for when your issuer is down.
kind: user
version: v2
metadata: { name: ${FIRST_USER} }
spec: { roles: [admin] }
---
kind: user
version: v2
metadata: { name: reader }
spec: { roles: [reader] }
`;

function clusterDocument(name: string): string {
  return `kind: kube_cluster
version: v3
metadata: { name: "${name}", labels: { name: "${name}" } }
`;
}

function tests(cluster: string): string {
  return `# Run with \`postern policy test policies\`. An uploaded bundle whose tests fail is refused.
kind: policy_test
version: v1
metadata: { name: first }
spec:
  cases:
    - name: an admin lists nodes
      user: ${FIRST_USER}
      kube: { cluster: "${cluster}", request: GET /api/v1/nodes }
      expect: { allow: true, kubernetes_groups: ["postern:admin"] }
    - name: a reader lists pods
      user: reader
      kube: { cluster: "${cluster}", request: GET /api/v1/namespaces/default/pods }
      expect: { allow: true, kubernetes_groups: ["postern:view"] }
    - name: a reader reads no secret
      user: reader
      kube: { cluster: "${cluster}", request: GET /api/v1/namespaces/default/secrets/db }
      expect: { allow: false }
    - name: an approved request lets a reader change one namespace
      user: reader
      request:
        resources: [/main/namespace/${cluster}/default]
        reason: Restart a stuck pod
        reviews: [{ by: ${FIRST_USER}, state: APPROVED }]
        then:
          - name: inside the namespace
            kube: { cluster: "${cluster}", request: DELETE /api/v1/namespaces/default/pods/web }
            expect: { allow: true, kubernetes_groups: ["postern:edit"] }
          - name: outside it
            kube: { cluster: "${cluster}", request: DELETE /api/v1/namespaces/kube-system/pods/dns }
            expect: { allow: false }
      expect: { allow: true, state: APPROVED }
`;
}

/** The files of a first bundle, by name. `clusters` come from `clusterNames`, so they need no escaping. */
export function firstPolicies(clusters: readonly string[]): Record<string, string> {
  return {
    "clusters.yaml":
      "# Roles pick clusters by label: add your own, such as `env: prod`. Addresses are in deploy.yml.\n" +
      clusters.map(clusterDocument).join("---\n"),
    "roles.yaml": ROLES,
    "users.yaml": USERS,
    "tests.yaml": tests(clusters[0]),
  };
}
