/** Small bundles, and the pure request operations on them, for tests of access requests. */
import assert from "node:assert/strict";
import { loadBundle } from "../../src/policy/bundle.ts";
import { createRequest } from "../../src/requests/create.ts";
import { RequestError } from "../../src/requests/errors.ts";
import { resolveRequest, revokeRequest } from "../../src/requests/resolve.ts";
import { reviewRequest } from "../../src/requests/review.ts";

export const NOW = Date.UTC(2030, 0, 1);
export const EVERYTHING = { kind: "*", namespace: "*", name: "*", verbs: ["*"] };

export function role(name, allow = {}, { version = "v7", ...spec } = {}) {
  return { kind: "role", version, metadata: { name }, spec: { allow, ...spec } };
}

/** A role that reaches clusters labelled `env: prod` under a group of its own name. */
export function kubeRole(name, kubernetes_resources = [EVERYTHING], { allow, ...spec } = {}) {
  const reach = { kubernetes_labels: { env: "prod" }, kubernetes_groups: [name], kubernetes_resources };
  return role(name, { ...reach, ...allow }, spec);
}

export function cluster(name, labels = { env: name }, spec = {}) {
  return { kind: "kube_cluster", version: "v3", metadata: { name, labels }, spec };
}

export function monitoringRule(name, condition, { decision, notification }) {
  const review = decision && { desired_state: "reviewed", automatic_review: { integration: "builtin", decision } };
  const spec = { subjects: ["access_request"], condition, notification, ...review };
  return { kind: "access_monitoring_rule", version: "v1", metadata: { name }, spec };
}

export function person(name, roles, traits = {}) {
  return { name, roles, traits: new Map(Object.entries(traits)) };
}

export function yamlOf(documents) {
  return documents.map((document) => JSON.stringify(document)).join("\n---\n");
}

export function worldOf(...documents) {
  const bundle = loadBundle([{ path: "policies.yaml", text: yamlOf(documents) }]);
  return {
    bundle,
    create: (user, ask) => createRequest({ bundle, site: "main", user, id: crypto.randomUUID(), now: NOW }, ask),
    review: (request, user, proposal, now = NOW) => reviewRequest(request, { bundle, user, now }, proposal),
    resolve: (request, user, proposal, now = NOW) => resolveRequest(request, { bundle, user, now }, proposal),
    revoke: (request, user, reason, now = NOW) => revokeRequest(request, { bundle, user, now }, reason),
  };
}

/** `message` is the whole text, or a pattern. */
export function assertRefused(work, code, message) {
  assert.throws(work, RequestError);
  assert.throws(work, { code, message });
}
