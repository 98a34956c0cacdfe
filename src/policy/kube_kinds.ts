/** The short Kubernetes kinds of v7 roles and resource IDs, and what is known of built-in resources. */

export interface KubeKind {
  /** The singular of a v7 role: `pod`, `kube_role`. */
  readonly short: string;
  /** The plural of the URL. */
  readonly plural: string;
  readonly group: string;
  readonly clusterWide: boolean;
}

const RBAC = "rbac.authorization.k8s.io";

function namespaced(short: string, group: string, plural: string = `${short}s`): KubeKind {
  return { short, plural, group, clusterWide: false };
}

function clusterWide(short: string, group: string, plural: string = `${short}s`): KubeKind {
  return { short, plural, group, clusterWide: true };
}

export const KUBE_KINDS: readonly KubeKind[] = [
  namespaced("pod", ""),
  namespaced("secret", ""),
  namespaced("configmap", ""),
  namespaced("service", ""),
  namespaced("serviceaccount", ""),
  namespaced("persistentvolumeclaim", ""),
  clusterWide("persistentvolume", ""),
  clusterWide("namespace", ""),
  clusterWide("kube_node", "", "nodes"),
  namespaced("deployment", "apps"),
  namespaced("replicaset", "apps"),
  namespaced("statefulset", "apps"),
  namespaced("daemonset", "apps"),
  namespaced("job", "batch"),
  namespaced("cronjob", "batch"),
  namespaced("kube_role", RBAC, "roles"),
  namespaced("rolebinding", RBAC),
  clusterWide("clusterrole", RBAC),
  clusterWide("clusterrolebinding", RBAC),
  namespaced("ingress", "networking.k8s.io", "ingresses"),
  clusterWide("certificatesigningrequest", "certificates.k8s.io"),
];

const BY_SHORT = new Map(KUBE_KINDS.map((kind) => [kind.short, kind]));
const BY_PLURAL = new Map(KUBE_KINDS.map((kind) => [kind.plural, kind]));

export function kindByShort(short: string): KubeKind | undefined {
  return BY_SHORT.get(short);
}

export function kindByResource(plural: string, group: string): KubeKind | undefined {
  const kind = BY_PLURAL.get(plural);
  return kind?.group === group ? kind : undefined;
}

/** Built-in resources that live in a namespace, by API group. */
const NAMESPACED = new Map<string, readonly string[]>([
  ["", [
    "bindings",
    "configmaps",
    "endpoints",
    "events",
    "limitranges",
    "persistentvolumeclaims",
    "pods",
    "podtemplates",
    "replicationcontrollers",
    "resourcequotas",
    "secrets",
    "serviceaccounts",
    "services",
  ]],
  ["apps", ["controllerrevisions", "daemonsets", "deployments", "replicasets", "statefulsets"]],
  ["authorization.k8s.io", ["localsubjectaccessreviews"]],
  ["autoscaling", ["horizontalpodautoscalers"]],
  ["batch", ["cronjobs", "jobs"]],
  ["coordination.k8s.io", ["leases"]],
  ["discovery.k8s.io", ["endpointslices"]],
  ["events.k8s.io", ["events"]],
  ["networking.k8s.io", ["ingresses", "networkpolicies"]],
  ["policy", ["poddisruptionbudgets"]],
  [RBAC, ["rolebindings", "roles"]],
  ["storage.k8s.io", ["csistoragecapacities"]],
]);

/** The resources of the group `""`. */
export const CORE_RESOURCES: ReadonlySet<string> = new Set([
  ...NAMESPACED.get("")!,
  "componentstatuses",
  "namespaces",
  "nodes",
  "persistentvolumes",
]);

/** False for a cluster-wide resource, and for one that is not built in. */
export function isBuiltInNamespaced(plural: string, group: string): boolean {
  return NAMESPACED.get(group)?.includes(plural) ?? false;
}

/** The group of a built-in resource, as far as it is known. */
export function builtInGroupOf(plural: string): string | undefined {
  if (CORE_RESOURCES.has(plural)) return "";
  return BY_PLURAL.get(plural)?.group ?? [...NAMESPACED].find(([, plurals]) => plurals.includes(plural))?.[0];
}
