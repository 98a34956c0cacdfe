# A request must pass both a role here and the cluster's own RBAC. Bind the groups postern:view, postern:edit
# and postern:admin to the ClusterRoles view, edit and cluster-admin.
kind: role
version: v8
metadata:
  name: developer
  description: Works freely in the team's staging namespaces, and may ask to change production.
spec:
  allow:
    kubernetes_labels: { env: staging }
    kubernetes_groups: ["postern:edit"]
    kubernetes_resources:
      - { kind: "*", api_group: "*", namespace: "{{external.team}}", name: "*", verbs: ["*"] }
      # For `kubectl auth whoami`.
      - { kind: selfsubjectreviews, api_group: authentication.k8s.io, name: "*", verbs: [create] }
    request:
      roles: [prod-editor] # all of production
      search_as_roles: [prod-editor] # or only some namespaces or objects
      max_duration: 4h
      reason: { mode: required }
---
kind: role
version: v8
metadata:
  name: prod-viewer
  description: Reads the team's workloads, logs and events in production. No secrets, no shell.
spec:
  allow:
    kubernetes_labels: { env: prod }
    kubernetes_groups: ["postern:view"]
    kubernetes_resources:
      - { kind: pods, namespace: "{{external.team}}", name: "*", verbs: [get, list, watch] }
      - { kind: services, namespace: "{{external.team}}", name: "*", verbs: [get, list, watch] }
      - { kind: events, namespace: "{{external.team}}", name: "*", verbs: [get, list, watch] }
      - { kind: "*", api_group: "^(apps|batch)$", namespace: "{{external.team}}", name: "*", verbs: [get, list, watch] }
---
kind: role
version: v8
metadata:
  name: prod-editor
  description: Changes production. Nobody holds it; it is requested and approved.
spec:
  allow:
    kubernetes_labels: { env: prod }
    kubernetes_groups: ["postern:edit"]
    kubernetes_resources:
      - { kind: "*", api_group: "*", namespace: "*", name: "*", verbs: ["*"] }
---
kind: role
version: v8
metadata:
  name: on-call
  description: Inspects, restarts and scales workloads anywhere without waiting. Asks for anything more.
spec:
  options: { max_session_ttl: 12h }
  allow:
    kubernetes_labels: { env: [staging, prod] }
    kubernetes_groups: ["postern:edit"]
    kubernetes_resources:
      - { kind: pods, namespace: "*", name: "*", verbs: [get, list, watch, delete, exec, portforward] }
      - { kind: services, namespace: "*", name: "*", verbs: [get, list, watch] }
      - { kind: events, namespace: "*", name: "*", verbs: [get, list, watch] }
      - { kind: "*", api_group: apps, namespace: "*", name: "*", verbs: [get, list, watch, patch] }
    request:
      roles: [prod-editor]
      search_as_roles: [prod-editor]
      max_duration: 12h
      reason: { mode: required }
---
kind: role
version: v8
metadata:
  name: reviewer
  description: Approves or denies other people's requests for production.
spec:
  allow:
    review_requests:
      roles: [prod-editor]
      preview_as_roles: [prod-editor]
---
kind: role
version: v8
metadata:
  name: ci-job
  description: Deploys to the team's namespaces. Cannot delete, read secrets or open a shell.
spec:
  options: { max_session_ttl: 1h }
  allow:
    kubernetes_labels: { env: [staging, prod] }
    kubernetes_groups: ["postern:edit"]
    kubernetes_resources:
      - kind: deployments
        api_group: apps
        namespace: "{{external.team}}"
        name: "*"
        verbs: [get, list, watch, create, patch]
      - { kind: services, namespace: "{{external.team}}", name: "*", verbs: [get, create, patch] }
      - { kind: configmaps, namespace: "{{external.team}}", name: "*", verbs: [get, create, patch] }
---
kind: role
version: v8
metadata:
  name: admin
  description: Everything, on every cluster and in Postern itself.
spec:
  options: { max_session_ttl: 8h }
  allow:
    kubernetes_labels: { "*": "*" }
    kubernetes_groups: ["postern:admin"]
    kubernetes_resources:
      - { kind: "*", api_group: "*", namespace: "*", name: "*", verbs: ["*"] }
    review_requests: { roles: ["*"] }
    rules:
      - { resources: ["*"], verbs: ["*"] }
