const container = { name: "main", image: "example.test/main" };

export function pod(name) {
  return { apiVersion: "v1", kind: "Pod", metadata: { name }, spec: { nodeName: "node-1", containers: [container] } };
}

export function configMap(name, labels = {}) {
  return { apiVersion: "v1", kind: "ConfigMap", metadata: { name, labels }, data: { greeting: "grüß €" } };
}

export function deployment(name, replicas = 1) {
  const labels = { app: name };
  const template = { metadata: { labels }, spec: { containers: [container] } };
  const spec = { replicas, selector: { matchLabels: labels }, template };
  return { apiVersion: "apps/v1", kind: "Deployment", metadata: { name }, spec };
}

/** Its kind is `Table` on purpose: a filter must not take it for the API server's own Table. */
export const TABLE_CRD = {
  apiVersion: "apiextensions.k8s.io/v1",
  kind: "CustomResourceDefinition",
  metadata: { name: "tables.db.example.test" },
  spec: {
    group: "db.example.test",
    scope: "Namespaced",
    names: { plural: "tables", kind: "Table" },
    versions: [{
      name: "v1",
      served: true,
      storage: true,
      schema: { openAPIV3Schema: { type: "object", "x-kubernetes-preserve-unknown-fields": true } },
    }],
  },
};

/** What stands in the cluster for all tests: pods in `shop` and `bank`, and a CRD that postern:edit may use. */
export async function addFixtures(direct) {
  for (const [namespace, names] of [["shop", ["db-0", "web-1", "web-2", "web-locked"]], ["bank", ["web-1"]]]) {
    await direct("POST", "/api/v1/namespaces", { metadata: { name: namespace } });
    const pods = `/api/v1/namespaces/${namespace}/pods`;
    for (const name of names) {
      await direct("POST", pods, pod(name));
      await direct("PATCH", `${pods}/${name}/status`, { status: { phase: "Running" } });
    }
  }
  await direct("POST", "/apis/apiextensions.k8s.io/v1/customresourcedefinitions", TABLE_CRD);
  const edit = "/apis/rbac.authorization.k8s.io/v1/clusterroles/edit";
  const { rules } = await direct("GET", edit);
  await direct("PATCH", edit, {
    rules: [...rules, { apiGroups: ["db.example.test"], resources: ["*"], verbs: ["*"] }],
  });
}
