kind: kube_cluster
version: v3
metadata: { name: real, labels: { env: test } }
---
# The same API server, reached with an assertion in place of a stored credential.
kind: kube_cluster
version: v3
metadata: { name: asserted, labels: { env: test } }
---
kind: role
version: v8
metadata: { name: everything }
spec:
  allow:
    kubernetes_labels: { env: test }
    kubernetes_groups: ["postern:admin"]
    rules: [{ resources: ["*"], verbs: ["*"] }]
---
# The cluster lets postern:edit do far more, so whatever this role cannot do was stopped by the gateway.
kind: role
version: v8
metadata: { name: web }
spec:
  allow:
    kubernetes_labels: { env: test }
    kubernetes_groups: ["postern:edit"]
    kubernetes_resources:
      - { kind: "*", api_group: "*", namespace: "shop*", name: "web-*", verbs: ["*"] }
      - { kind: selfsubjectreviews, api_group: authentication.k8s.io, name: "*", verbs: [create] }
  deny:
    kubernetes_resources:
      - { kind: "*", api_group: "*", namespace: "*", name: "web-locked", verbs: ["*"] }
      - { kind: pods, namespace: "*", name: "web-2", verbs: [exec, portforward] }
---
# Here it is the other way round: the role allows everything, and the cluster's RBAC decides.
kind: role
version: v8
metadata: { name: two-groups }
spec:
  allow:
    kubernetes_labels: { env: test }
    kubernetes_users: [alice, bob]
    kubernetes_groups: ["postern:view", "postern:edit"]
---
# Held beside `everything`, so the cluster refuses nothing and only these entries stand in the way.
kind: role
version: v8
metadata: { name: nothing-private }
spec:
  deny:
    kubernetes_resources:
      - { kind: tables, api_group: db.example.test, namespace: "shop*", name: private, verbs: ["*"] }
      - { kind: namespaces, api_group: bus.example.test, namespace: bank, name: "*", verbs: ["*"] }
      - { kind: configmaps, namespace: "*", name: "*", verbs: [list] }
---
kind: user
version: v2
metadata: { name: cleo }
spec: { roles: [everything, nothing-private] }
---
kind: user
version: v2
metadata: { name: root }
spec: { roles: [everything] }
---
kind: user
version: v2
metadata: { name: ana }
spec: { roles: [web] }
---
kind: user
version: v2
metadata: { name: ben }
spec: { roles: [two-groups] }
---
kind: user
version: v2
metadata: { name: leaver }
spec: { roles: [web] }
