/** Decides `rules`, which govern Postern's own objects. */

import type { Decision } from "./decision.ts";
import { outcomeOf } from "./expression.ts";
import { namesResource, type RuleScope } from "./expression_scopes.ts";
import type { HeldRole } from "./held_role.ts";
import type { User } from "./model.ts";
import type { Rule } from "./role.ts";

/** Whether the rule names this resource and verb, whatever its `where` says. */
export function ruleCovers(rule: Rule, resource: string, verb: string): boolean {
  return rule.resources.some((name) => name === "*" || namesResource(name, resource)) &&
    rule.verbs.some((name) => name === "*" || name === verb || (name === "read" && verb === "readnosecrets"));
}

/** What `where` sees: the user has the roles held, which may be more than the standing ones. */
export function ruleScope(held: readonly HeldRole[], user: User, resource: string, object?: unknown): RuleScope {
  return { user: { name: user.name, roles: held.map(({ name }) => name), traits: user.traits }, resource, object };
}

/** Deny wins, and silence denies. A `where` that fails counts as true in a deny and false in an allow. */
export function decideRule(
  held: readonly HeldRole[],
  user: User,
  resource: string,
  verb: string,
  object?: unknown,
): Decision {
  let scope: RuleScope | undefined;
  for (const side of ["deny", "allow"] as const) {
    for (const { name, role } of held) {
      for (const rule of role[side].rules) {
        if (!ruleCovers(rule, resource, verb)) continue;
        const outcome = rule.where ? outcomeOf(rule.where, scope ??= ruleScope(held, user, resource, object)) : true;
        if (side === "allow" ? outcome !== true : outcome === false) continue;
        const cause = typeof outcome === "boolean" ? "" : `, because its where failed: ${outcome.message}`;
        const reason = `role "${name}" ${side === "allow" ? "allows" : "denies"} ${verb} on ${resource}${cause}`;
        return { allowed: side === "allow", reason, roles: [name], at: rule.at };
      }
    }
  }
  return isImplied(held, resource, verb)
    ? { allowed: true, reason: `every role allows ${verb} on ${resource}`, roles: [] }
    : { allowed: false, reason: `no role allows ${verb} on ${resource}`, roles: [] };
}

/** Whether some object could be allowed. A listing that passes this is then decided item by item. */
export function mayEver(held: readonly HeldRole[], resource: string, verb: string): boolean {
  if (held.some(({ role }) => role.deny.rules.some((rule) => !rule.where && ruleCovers(rule, resource, verb)))) {
    return false;
  }
  return isImplied(held, resource, verb) ||
    held.some(({ role }) => role.allow.rules.some((rule) => ruleCovers(rule, resource, verb)));
}

function isImplied(held: readonly HeldRole[], resource: string, verb: string): boolean {
  return held.length > 0 && resource === "ssh_session" &&
    (verb === "list" || verb === "read" || verb === "readnosecrets");
}
