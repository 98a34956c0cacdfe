/** A small bundle with people who administer it, and calls that they make. */
import assert from "node:assert/strict";

export const role = (name, spec) =>
  `---\n${JSON.stringify({ kind: "role", version: "v8", metadata: { name }, spec })}\n`;
export const user = (name, ...roles) =>
  `---\n${JSON.stringify({ kind: "user", version: "v2", metadata: { name }, spec: { roles } })}\n`;

const PODS = [{ kind: "pods", namespace: "*", name: "*", verbs: ["*"] }];

/** `developer` reaches the cluster `env`. `root` holds `rootRoles`, and `editor` only that preset. */
export function policies({ env = "staging", rootRoles = ["editor", "auditor"], more = "" } = {}) {
  return `
kind: kube_cluster
version: v3
metadata: { name: staging, labels: { env: staging } }
---
kind: kube_cluster
version: v3
metadata: { name: prod, labels: { env: prod } }
---
kind: oidc
version: v3
metadata: { name: test }
spec:
  claims_to_roles: [{ claim: groups, value: dev, roles: [developer] }, { claim: groups, value: ops, roles: [editor] }]
` +
    role("developer", {
      allow: { kubernetes_labels: { env }, kubernetes_groups: ["dev"], kubernetes_resources: PODS },
    }) +
    user("root", ...rootRoles) + user("editor", "editor") + user("ana", "developer") + user("ben", "developer") + more;
}

/** Calls the API as a `kind: user`. `line` is such as "GET /v1/audit". */
export async function call(gateway, name, line, options) {
  const [method, path] = line.split(" ");
  return await gateway.request(method, path, { token: await gateway.token(name), ...options });
}

export function upload(gateway, body, { as = "root", query = "", type = "application/yaml", headers } = {}) {
  return call(gateway, as, `POST /v1/admin/bundles${query}`, { body, headers: { "content-type": type, ...headers } });
}

export async function activeVersion(gateway) {
  return (await call(gateway, "editor", "GET /v1/admin/bundles/active?files=false")).json.version;
}

/** The status with which the gateway answers a user's pod listing. */
export async function podsStatus(gateway, name, cluster = "staging") {
  return (await gateway.kube(cluster, "GET /api/v1/namespaces/web/pods", { token: await gateway.token(name) })).status;
}

/** Every item of a listing, page after page. */
export async function allItems(gateway, name, path) {
  const items = [];
  let cursor = "";
  do {
    const response = await call(gateway, name, `GET ${path}${path.includes("?") ? "&" : "?"}cursor=${cursor}`);
    assert.equal(response.status, 200, response.text);
    items.push(...response.json.items);
    cursor = response.json.next;
  } while (cursor !== null);
  return items;
}
