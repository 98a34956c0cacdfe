import type { BundleFile } from "./model.ts";

/** The roles that every bundle has, unless it defines one of the same name. */
export const PRESETS: BundleFile = {
  path: "(preset)",
  text: `kind: role
version: v8
metadata:
  name: access
  description: Reaches every target, as whoever the user's traits name
spec:
  options: { forward_agent: true }
  allow:
    kubernetes_labels: { "*": "*" }
    kubernetes_users: ["{{internal.kubernetes_users}}"]
    kubernetes_groups: ["{{internal.kubernetes_groups}}"]
    kubernetes_resources:
      - { kind: "*", api_group: "*", namespace: "*", name: "*", verbs: ["*"] }
    node_labels: { "*": "*" }
    logins: ["{{internal.logins}}"]
    app_labels: { "*": "*" }
    db_labels: { "*": "*" }
    windows_desktop_labels: { "*": "*" }
    windows_desktop_logins: ["{{internal.windows_logins}}"]
    rules:
      - resources: [session]
        verbs: [list, read]
        where: contains(session.participants, user.metadata.name)
---
kind: role
version: v8
metadata:
  name: editor
  description: Changes policies and locks
spec:
  options: { forward_agent: true }
  allow:
    rules:
      - resources: [user, role, auth_connector, token, trusted_cluster, node, db, access_monitoring_rule]
        verbs: [list, create, read, update, delete]
      - resources: [policy_bundle, lock]
        verbs: ["*"]
---
kind: role
version: v8
metadata:
  name: auditor
  description: Reads the audit log and recorded sessions
spec:
  allow:
    rules:
      - resources: [event, session, session_tracker]
        verbs: [list, read]
`,
};
