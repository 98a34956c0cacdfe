/** Bundles for unit tests, written as objects. */

import { loadBundle } from "../../src/policy/bundle.ts";

export const role = (name, spec, version = "v8") => ({ kind: "role", version, metadata: { name }, spec });
export const user = (name, roles, traits) => ({
  kind: "user",
  version: "v2",
  metadata: { name },
  spec: { roles, traits },
});
export const cluster = (name, labels, spec) => ({
  kind: "kube_cluster",
  version: "v3",
  metadata: { name, labels },
  spec,
});
export const oidc = (name, ...claims_to_roles) => ({
  kind: "oidc",
  version: "v3",
  metadata: { name },
  spec: { claims_to_roles },
});
export const policyTest = (users, ...cases) => ({
  kind: "policy_test",
  version: "v1",
  metadata: { name: "test" },
  spec: { users, cases },
});

/** An entry for pods, in the namespace `shop` unless said. */
export const pods = (entry) => ({ kind: "pods", namespace: "shop", name: "*", verbs: ["*"], ...entry });

/** One document to a line, so the nth document is at line 2n - 1. */
export function textOf(...documents) {
  return documents.map((document) => JSON.stringify(document)).join("\n---\n");
}

export function bundleOf(...documents) {
  return loadBundle([{ path: "bundle.yaml", text: textOf(...documents) }]);
}
