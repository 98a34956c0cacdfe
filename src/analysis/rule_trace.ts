import { outcomeOf } from "../policy/expression.ts";
import type { RuleScope } from "../policy/expression_scopes.ts";
import type { HeldRole } from "../policy/held_role.ts";
import { quote } from "../policy/problem.ts";
import { ruleCovers } from "../policy/rules.ts";
import { type Finding, hit, miss } from "./finding.ts";

/** What the `rules` of one role say. It only describes: `decideRule` gives the answer. */
export function traceRules({ name, role }: HeldRole, verb: string, scope: RuleScope): Finding {
  const { resource } = scope;
  const covering = (side: "allow" | "deny") =>
    role[side].rules.filter((rule) => ruleCovers(rule, resource, verb))
      .map(({ where, at }) => ({ at, holds: where ? outcomeOf(where, scope) : true }));
  const failure = (holds: boolean | Error): string =>
    typeof holds === "boolean" ? "" : `its where failed: ${holds.message}`;

  const denying = covering("deny").filter(({ holds }) => holds !== false);
  if (denying.length > 0) {
    const cause = failure(denying[0].holds);
    return hit(
      name,
      "deny",
      `denies ${verb} on ${resource}${cause && `, since ${cause}`}`,
      ...denying.map(({ at }) => at),
    );
  }
  const candidates = covering("allow");
  const allowing = candidates.filter(({ holds }) => holds === true);
  if (allowing.length > 0) return hit(name, "allow", `allows ${verb} on ${resource}`, ...allowing.map(({ at }) => at));
  if (candidates.length > 0) {
    return miss(
      name,
      `has a rule for it, but ${failure(candidates[0].holds) || "its where is false"}`,
      candidates[0].at,
    );
  }
  const near = role.allow.rules.find((rule) => ruleCovers({ ...rule, verbs: ["*"] }, resource, verb));
  if (near) return miss(name, `has a rule for ${quote(resource)} without the verb ${quote(verb)}`, near.at);
  return miss(name, `has no rule for ${quote(resource)}`, role.at);
}
