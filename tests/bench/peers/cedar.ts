/** Cedar at its best: policies parsed beforehand, only those of the user's own roles, and no entities to read. */

import { preparsePolicySet, statefulIsAuthorized } from "@cedar-policy/cedar-wasm/nodejs";
import { timeEngine } from "./time_engine.ts";

const NO_SECRETS = `forbid (principal, action, resource) when { context.kind == "secrets" };`;

function permit({ env, kinds, namespacePrefix, verbs }) {
  return `permit (principal, action in [${verbs.map((verb) => `Action::"${verb}"`)}], resource) when {
    context.env == "${env}" && context.namespace like "${namespacePrefix}*" &&
    ${JSON.stringify(kinds)}.contains(context.kind)
  };`;
}

const parsed = new Set();

await timeEngine((data, { roles, cluster, verb, kind, namespace }) => {
  const id = roles.join();
  if (!parsed.has(id)) {
    const policies = roles.map((role) => role === "employee" ? NO_SECRETS : permit(data.roles[role]));
    const result = preparsePolicySet(id, { staticPolicies: policies.join("\n") });
    if (result.type !== "success") throw new Error(JSON.stringify(result));
    parsed.add(id);
  }
  const call = {
    principal: { type: "User", id: "user" },
    action: { type: "Action", id: verb },
    resource: { type: "Cluster", id: cluster },
    context: { env: data.clusters[cluster], kind, namespace },
    preparsedPolicySetId: id,
    entities: [],
  };
  return () => statefulIsAuthorized(call).response.decision === "allow";
});
