/** Answers one question, with the functions that the gateway and the API decide by. */

import { type Access, accessOf, type Grant } from "../kube/access.ts";
import type { Decision } from "../policy/decision.ts";
import type { HeldRole } from "../policy/held_role.ts";
import type { Labels, TargetKind, User } from "../policy/model.ts";
import { mergeOptions } from "../policy/options.ts";
import type { Question, RuleQuestion, TargetQuestion } from "../policy/policy_test_model.ts";
import { quote } from "../policy/problem.ts";
import { decideRule, ruleScope } from "../policy/rules.ts";
import { decideTarget, loginsOf } from "../policy/targets.ts";
import { requestableRoles } from "../requests/requestable.ts";
import { writtenOptions } from "./compare.ts";
import { type Finding, hit, miss, type Outcome, stepOf } from "./finding.ts";
import { askKube, type KubeJudge } from "./kube_question.ts";
import { askRequest, type Setting } from "./request_question.ts";
import type { Explanation } from "./results.ts";
import { traceRules } from "./rule_trace.ts";

export interface Asker {
  /** With standing roles only. */
  readonly user: User;
  /** Those in force, newest first. */
  readonly grants: readonly Grant[];
  readonly judge?: KubeJudge;
}

const TARGET_KINDS = ["node", "windows_desktop", "app", "db"] as const;

/** Tells all, so it is for those who have the bundle. Throws `QuestionError`. */
export function explain(setting: Setting, asker: Asker, question: Question): Explanation {
  return explanationOf(ask(setting, asker, question));
}

export function explanationOf({ answer, reason, findings }: Outcome): Explanation {
  return { ...answer, reason, trace: findings.map(stepOf) };
}

export function ask(setting: Setting, { user, grants, judge }: Asker, question: Question): Outcome {
  if (question.request) return askRequest(setting, user, question.request);
  const access = accessOf(setting.bundle, user, grants);
  if (question.kube) return askKube(setting.bundle, access, question.kube, judge);
  if (question.rule) return askRule(access, question.rule);
  for (const kind of TARGET_KINDS) {
    const target = question[kind];
    if (target) return askTarget(access, kind, target);
  }
  return describeUser(setting, access);
}

function askRule(access: Access, { resource, verb, object }: RuleQuestion): Outcome {
  // Grants never chain: only standing roles give rights over access requests.
  const held = resource === "access_request" ? access.roles : access.held;
  const scope = ruleScope(held, access.user, resource, object);
  const findings = held.map((role) => traceRules(role, verb, scope));
  return outcomeOf(decideRule(held, access.user, resource, verb, object), access, findings);
}

function askTarget(access: Access, kind: TargetKind, { labels = new Map(), login }: TargetQuestion): Outcome {
  const decide = (roles: readonly HeldRole[]): Decision => decideTarget(roles, kind, labels, login);
  const findings = access.held.map((held) => {
    const { allowed, reason, at } = decide([held]);
    if (at === undefined) return nearestTarget(held, kind, labels, login);
    return hit(held.name, allowed ? "allow" : "deny", reason.replace(`role "${held.name}" `, ""), at);
  });
  return outcomeOf(decide(access.held), access, findings);
}

function nearestTarget({ name, role, allow }: HeldRole, kind: TargetKind, labels: Labels, login = ""): Finding {
  const selector = allow.labels[kind];
  if (selector.isEmpty) return miss(name, `allows no ${kind}`, role.at);
  if (!selector.matches(labels)) return miss(name, `does not allow it: ${selector.explain(labels)}`, selector.at);
  const field = kind === "node" ? "logins" : "windows_desktop_logins";
  return miss(name, `allows the labels, but not the login ${quote(login)}`, role.locate("spec", "allow", field));
}

function outcomeOf({ allowed, reason }: Decision, access: Access, findings: readonly Finding[]): Outcome {
  return {
    answer: allowed ? { allow: true } : { allow: false, error: reason },
    reason,
    findings: findings.map((finding) => ({ ...finding, grant: grantBehind(access, finding.role) })),
  };
}

function grantBehind({ roles, grants }: Access, role: string): string | undefined {
  if (roles.some(({ name }) => name === role)) return undefined;
  return grants.find((grant) => grant.resources.length === 0 && grant.roles.includes(role))?.id;
}

function describeUser({ bundle }: Setting, access: Access): Outcome {
  const { user, held } = access;
  const roles = held.map((role) => role.name).sort();
  return {
    answer: {
      roles,
      options: writtenOptions(mergeOptions(held)),
      requestable_roles: requestableRoles(bundle, user),
      logins: [...loginsOf(held)],
    },
    reason: `${quote(user.name)} holds ${roles.map(quote).join(", ") || "no role"}`,
    findings: held.map(({ name, role }) => ({
      ...hit(name, "allow", "is held", role.at),
      grant: grantBehind(access, name),
    })),
  };
}
