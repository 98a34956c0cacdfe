const GROUP_ROLES = { view: "view", edit: "edit", admin: "cluster-admin" };

const GATEWAY = `# Apply this to every cluster behind the gateway.
apiVersion: v1
kind: Namespace
metadata:
  name: postern
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: postern
  namespace: postern
---
# The gateway needs no right of its own but to act as others. That lets it act as anyone, so guard its
# credential as you would an administrator's.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: postern:impersonate
rules:
  - apiGroups: [""]
    resources: [users, groups, serviceaccounts]
    verbs: [impersonate]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: postern:impersonate
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: "postern:impersonate" }
subjects:
  - { kind: ServiceAccount, name: postern, namespace: postern }
`;

function groupBinding([group, clusterRole]: [string, string]): string {
  return `# The most that a role with the group postern:${group} can give.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: postern:${group}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: ${clusterRole} }
subjects:
  - { apiGroup: rbac.authorization.k8s.io, kind: Group, name: "postern:${group}" }
`;
}

/** What a cluster needs: an account for the gateway, and rights for the groups that the first roles name. */
export const RBAC_MANIFEST: string = [GATEWAY, ...Object.entries(GROUP_ROLES).map(groupBinding)].join("---\n");
