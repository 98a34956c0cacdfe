/** What the tests of several instances on one store share. */

/** The issuer's `groups` claim names a caller's roles. */
export const FLEET_POLICIES = `
kind: oidc
version: v3
metadata: { name: test }
spec:
  claims_to_roles: [{ claim: groups, value: "^(.*)$", roles: ["$1"] }]
---
kind: kube_cluster
version: v3
metadata: { name: prod, labels: { env: prod } }
---
kind: role
version: v7
metadata: { name: viewer }
spec:
  allow: { kubernetes_labels: { env: prod }, kubernetes_groups: [viewers] }
---
kind: role
version: v7
metadata: { name: strict-viewer }
spec:
  options: { lock: strict }
  allow: { kubernetes_labels: { env: prod }, kubernetes_groups: [viewers] }
---
kind: role
version: v7
metadata: { name: requester }
spec:
  allow:
    request: { roles: [viewer], thresholds: [{ approve: 2, deny: 1 }] }
---
kind: role
version: v7
metadata: { name: admin }
spec:
  allow:
    rules: [{ resources: [policy_bundle, lock, event, access_request, role], verbs: ["*"] }]
    review_requests: { roles: [viewer] }
`;

export const PODS = "GET /api/v1/namespaces/default/pods";

/** The same policies, with one more role to tell the bundle by. */
export function uploadOf(role) {
  const body = `${FLEET_POLICIES}---\nkind: role\nversion: v7\nmetadata: { name: ${role} }\nspec: {}\n`;
  return { body, headers: { "content-type": "application/yaml" } };
}

/** Every item of a paged route. */
export async function listAll(gateway, path, token) {
  const items = [];
  for (let cursor = ""; cursor !== null;) {
    const query = new URLSearchParams({ limit: "500", ...(cursor && { cursor }) });
    const reply = await gateway.request("GET", `${path}${path.includes("?") ? "&" : "?"}${query}`, { token });
    if (reply.status !== 200) throw new Error(`GET ${path} answered ${reply.status}: ${reply.text}`);
    items.push(...reply.json.items);
    cursor = reply.json.next;
  }
  return items;
}

/** Makes the origin hold watches open, and answer all else with an empty list. */
export function holdWatches(origin) {
  origin.handler = (request, response) => {
    response.writeHead(200, { "content-type": "application/json" });
    if (request.url.includes("watch=true")) response.write('{"type":"BOOKMARK","object":{"metadata":{}}}\n');
    else response.end('{"kind":"PodList","apiVersion":"v1","metadata":{},"items":[]}');
  };
}
