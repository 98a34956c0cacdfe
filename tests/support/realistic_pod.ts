/** A Deployment's pod as an API server lists it, `managedFields` and all: about 5 KB of JSON. */
export function realisticPod(index: number, namespace = `team-${index % 10}`): object {
  const app = `service-${index % 97}`;
  const uid = `3f2c8a1e-7b4d-4c6a-9e15-${String(index).padStart(12, "0")}`;
  const time = "2026-03-14T09:26:53Z";
  const image = `registry.example.com/shop/${app}:1.${index % 40}.2`;
  const ip = `10.244.${(index >> 8) & 255}.${index & 255}`;
  const conditions = ["PodReadyToStartContainers", "Initialized", "Ready", "ContainersReady", "PodScheduled"];
  const variables = ["LOG_LEVEL", "DATABASE_HOST", "CACHE_HOST", "REGION"];
  const probe = { httpGet: { path: "/healthz", port: 8080, scheme: "HTTP" }, timeoutSeconds: 1, periodSeconds: 10 };
  const labels = { app, "pod-template-hash": "7d9c6b5f48", "app.kubernetes.io/part-of": "shop" };
  const container = {
    name: app,
    image,
    ports: [{ name: "http", containerPort: 8080, protocol: "TCP" }],
    env: variables.map((name) => ({ name, value: `${name.toLowerCase()}.${namespace}` })),
    resources: { limits: { cpu: "500m", memory: "512Mi" }, requests: { cpu: "100m", memory: "128Mi" } },
    volumeMounts: [{ name: "api", readOnly: true, mountPath: "/var/run/secrets/kubernetes.io/serviceaccount" }],
    livenessProbe: probe,
    readinessProbe: probe,
    terminationMessagePath: "/dev/termination-log",
    terminationMessagePolicy: "File",
    imagePullPolicy: "IfNotPresent",
  };
  const spec = {
    volumes: [{ name: "api", projected: { sources: [{ serviceAccountToken: { path: "token" } }], defaultMode: 420 } }],
    containers: [container],
    restartPolicy: "Always",
    terminationGracePeriodSeconds: 30,
    dnsPolicy: "ClusterFirst",
    serviceAccountName: "default",
    nodeName: `node-${index % 50}`,
    securityContext: {},
    schedulerName: "default-scheduler",
    tolerations: ["not-ready", "unreachable"].map((key) => (
      { key: `node.kubernetes.io/${key}`, operator: "Exists", effect: "NoExecute", tolerationSeconds: 300 }
    )),
  };
  const status = {
    phase: "Running",
    conditions: conditions.map((type) => ({ type, status: "True", lastProbeTime: null, lastTransitionTime: time })),
    podIP: ip,
    podIPs: [{ ip }],
    startTime: time,
    containerStatuses: [{
      name: app,
      state: { running: { startedAt: time } },
      ready: true,
      restartCount: 0,
      image,
      imageID: `${image}@sha256:${"5e0f".repeat(16)}`,
      containerID: `containerd://${"a41c".repeat(16)}`,
    }],
    qosClass: "Burstable",
  };
  const managed = (manager: string, fields: object): object => (
    { manager, operation: "Update", apiVersion: "v1", time, fieldsType: "FieldsV1", fieldsV1: fieldsOf(fields) }
  );
  const metadata = {
    name: `${app}-7d9c6b5f48-${index.toString(36).padStart(5, "x")}`,
    generateName: `${app}-7d9c6b5f48-`,
    namespace,
    uid,
    resourceVersion: String(1_000_000 + index),
    creationTimestamp: time,
    labels,
    annotations: { "prometheus.io/scrape": "true", "sidecar.example.com/status": '{"containers":["proxy"]}' },
    ownerReferences: [{ apiVersion: "apps/v1", kind: "ReplicaSet", name: `${app}-7d9c6b5f48`, uid, controller: true }],
    managedFields: [managed("kube-controller-manager", { metadata: { labels }, spec }), managed("kubelet", { status })],
  };
  return { metadata, spec, status };
}

/** The shape of `fieldsV1`: the tree of keys without values, with list entries named by a key. */
function fieldsOf(value: unknown): object {
  if (typeof value !== "object" || value === null) return {};
  if (!Array.isArray(value)) {
    return Object.fromEntries(Object.entries(value).map(([key, inner]) => [`f:${key}`, fieldsOf(inner)]));
  }
  const named = value.filter((entry) => entry.name ?? entry.type);
  return Object.fromEntries(
    named.map((entry) => [`k:${JSON.stringify({ name: entry.name ?? entry.type })}`, { ".": {}, ...fieldsOf(entry) }]),
  );
}
