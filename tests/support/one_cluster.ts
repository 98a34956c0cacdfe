/** The cluster `eu`, open to the user `ana` and to the test issuer's group `all`. */
export const ONE_CLUSTER = `
kind: role
version: v8
metadata: { name: everything }
spec:
  allow:
    kubernetes_labels: { "*": "*" }
    kubernetes_groups: [admins]
    kubernetes_resources: [{ kind: "*", api_group: "*", namespace: "*", name: "*", verbs: ["*"] }]
---
kind: oidc
version: v3
metadata: { name: test }
spec: { claims_to_roles: [{ claim: groups, value: all, roles: [everything] }] }
---
{ kind: user, version: v2, metadata: { name: ana }, spec: { roles: [everything] } }
---
{ kind: kube_cluster, version: v3, metadata: { name: eu } }
`;
