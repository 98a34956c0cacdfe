/** Casbin at its best: an enforcer for each set of roles, with one line for each role and no role graph to walk. */

import { newEnforcer, newModelFromString } from "casbin";
import { timeEngine } from "./time_engine.ts";

const MODEL = `
[request_definition]
r = env, namespace, kind, verb
[policy_definition]
p = env, namespace, kind, verb, eft
[policy_effect]
e = some(where (p.eft == allow)) && !some(where (p.eft == deny))
[matchers]
m = keyMatch(r.env, p.env) && keyMatch(r.namespace, p.namespace) && regexMatch(r.kind, p.kind) && regexMatch(r.verb, p.verb)
`;
const NO_SECRETS = ["*", "*", "^secrets$", ".*", "deny"];

const oneOf = (words) => `^(${words.join("|")})$`;
const allow = (
  { env, kinds, namespacePrefix, verbs },
) => [env, `${namespacePrefix}*`, oneOf(kinds), oneOf(verbs), "allow"];

const enforcers = new Map();

await timeEngine(async (data, { roles, cluster, verb, kind, namespace }) => {
  let enforcer = enforcers.get(roles.join());
  if (!enforcer) {
    enforcers.set(roles.join(), enforcer = await newEnforcer(newModelFromString(MODEL)));
    await enforcer.addPolicies(roles.map((role) => role === "employee" ? NO_SECRETS : allow(data.roles[role])));
  }
  return () => enforcer.enforceSync(data.clusters[cluster], namespace, kind, verb);
});
