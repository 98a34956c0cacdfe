/** The policies and shorthands that the HTTP tests of access requests share. */
import assert from "node:assert/strict";
import { listAll } from "./fleet.ts";
import { cluster, kubeRole, monitoringRule, role, yamlOf } from "./request_world.ts";

const pods = (namespace, name, ...verbs) => [{ kind: "pod", namespace, name, verbs }];
const user = (name, roles) => ({ kind: "user", version: "v2", metadata: { name }, spec: { roles } });

/** The issuer's `groups` claim names a caller's roles. */
export const REQUEST_DOCUMENTS = [
  {
    kind: "oidc",
    version: "v3",
    metadata: { name: "test" },
    spec: { claims_to_roles: [{ claim: "groups", value: "^(.*)$", roles: ["$1"] }] },
  },
  cluster("prod"),
  cluster("vault"),
  kubeRole("operator", undefined, { options: { max_session_ttl: "1h" } }),
  kubeRole("reader", pods("*", "*", "get", "list", "watch")),
  kubeRole("web", pods("shop", "web-*", "get", "list")),
  kubeRole("docs", pods("docs", "*", "*")),
  role("asker", { request: { roles: ["operator", "reader", "checker", "admin"], search_as_roles: ["operator"] } }),
  role("web-asker", { request: { search_as_roles: ["web"], kubernetes_resources: [{ kind: "pod" }] } }),
  role("pair-asker", {
    request: {
      roles: ["operator", "reader"],
      search_as_roles: ["operator"],
      thresholds: [{ approve: 2, deny: 1 }],
      reason: { mode: "required", prompt: "Which ticket?" },
      annotations: { desk: ["night"] },
      suggested_reviewers: ["rae"],
    },
  }),
  role("crowd-asker", { request: { roles: ["operator"], thresholds: [{ approve: 12, deny: 12 }] } }),
  role("signs-in", {}, { options: { request_access: "always" } }),
  role("on-call"),
  role("checker", { review_requests: { roles: ["*"], preview_as_roles: ["web"] }, request: { roles: ["docs"] } }),
  role("reader-checker", { review_requests: { roles: ["reader"] } }),
  role("admin", { rules: [{ resources: ["access_request", "event", "lock", "policy_bundle"], verbs: ["*"] }] }),
  role("no-secrets", {}, { deny: { kubernetes_resources: [{ kind: "secret", namespace: "*", name: "*" }] } }),
  user("twin", ["checker", "admin"]),
  monitoringRule("on-call", 'contains(user.traits["groups"], "on-call")', { decision: "APPROVED" }),
];
export const REQUEST_POLICIES = yamlOf(REQUEST_DOCUMENTS);

let people = 0;

/** A new person with these roles, so that tests on one gateway do not see each other's grants. */
export async function signIn(gateway, groups, claims = {}) {
  const name = claims.sub ?? `person-${++people}`;
  return clientFor(gateway, name, await gateway.issuer.token({ sub: name, groups, ...claims }));
}

export function clientFor(gateway, name, token) {
  const send = (method, path, json, headers) => gateway.request(method, path, { token, json, headers });
  const succeed = async (status, ...call) => {
    const reply = await send(...call);
    assert.equal(reply.status, status, reply.text);
    return reply.json;
  };
  return {
    name,
    token,
    send,
    get: (path) => succeed(200, "GET", path),
    list: (path) => listAll(gateway, path, token),
    create: (body) => succeed(201, "POST", "/v1/requests", body),
    act: ({ id }, action, body = { state: "APPROVED" }) => send("POST", `/v1/requests/${id}/${action}`, body),
    approve: ({ id }, body) => succeed(200, "POST", `/v1/requests/${id}/reviews`, { state: "APPROVED", ...body }),
    revoke: ({ id }) => succeed(200, "POST", `/v1/requests/${id}/revoke`, {}),
    kube: (line, cluster = "prod") => gateway.kube(cluster, line, { token }),
    postern: (...args) => gateway.postern(token, args),
    async push(documents) {
      const upload = { token, body: yamlOf(documents), headers: { "content-type": "application/yaml" } };
      const reply = await gateway.request("POST", "/v1/admin/bundles", upload);
      assert.equal(reply.status, 201, reply.text);
    },
  };
}

/** Makes the origin list these pods, each given as `namespace/name`. */
export function servePods(origin, ...names) {
  const items = names.map((path) => path.split("/")).map(([namespace, name]) => (
    { metadata: { namespace, name, labels: { app: name.split("-")[0] } }, spec: { nodeName: "n1" } }
  ));
  origin.handler = (request, response) => {
    const namespace = /\/namespaces\/([^/]+)\//.exec(request.url)?.[1];
    const listed = items.filter(({ metadata }) => (namespace ?? metadata.namespace) === metadata.namespace);
    response.writeHead(200, { "content-type": "application/json" });
    response.end(JSON.stringify({ kind: "PodList", apiVersion: "v1", metadata: {}, items: listed }));
  };
}
