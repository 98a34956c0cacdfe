/** Which roles, and which rules within them, no test case touched. */

import type { Bundle } from "../policy/bundle_model.ts";
import { holdRole } from "../policy/held_role.ts";
import type { Source } from "../policy/model.ts";
import type { Role } from "../policy/role.ts";
import { entriesOf } from "./flow_text.ts";
import { runPolicyTests } from "./policy_tests.ts";
import { NOBODY } from "./reach.ts";
import type { TestReport } from "./results.ts";

export interface Untouched extends Source {
  readonly role: string;
}

export interface Tally {
  readonly total: number;
  readonly touched: number;
  readonly untouched: readonly Untouched[];
}

export interface Coverage {
  readonly roles: Tally;
  readonly rules: Tally;
}

/** A rule is touched when it matches in some case, and a role when any part of it does. Presets are not counted. */
export function runWithCoverage(bundle: Bundle): TestReport & { coverage: Coverage } {
  const matched = new Map<string, Set<string>>();
  const report = runPolicyTests(bundle, (findings) => {
    for (const finding of findings) {
      if (finding.effect === "none") continue;
      const fields = matched.get(finding.role) ?? new Set();
      for (const { field } of finding.matched) fields.add(field);
      matched.set(finding.role, fields);
    }
  });
  const roles = [...bundle.roles.values()].filter((role) => !role.isPreset);
  const rules = roles.flatMap((role) => rulesOf(role).map((at) => ({ role: role.name, ...at })));
  return {
    ...report,
    coverage: {
      roles: tally(roles.map(({ name, at }) => ({ role: name, ...at })), ({ role }) => matched.has(role)),
      rules: tally(rules, ({ role, field }) => matched.get(role)?.has(field) ?? false),
    },
  };
}

function tally(parts: readonly Untouched[], isTouched: (part: Untouched) => boolean): Tally {
  const untouched = parts.filter((part) => !isTouched(part));
  return { total: parts.length, touched: parts.length - untouched.length, untouched };
}

function rulesOf(role: Role): Source[] {
  const held = holdRole(role, NOBODY);
  return (["allow", "deny"] as const).flatMap((side) => {
    const spec = role.spec[side] ?? {};
    const { rules, request, reviewRequests } = role[side];
    const isWritten = (at: Source): boolean => entriesOf(spec).some(([key]) => at.field === `spec.${side}.${key}`);
    const principals = side === "deny" ? ["kubernetes_users", "kubernetes_groups"] : [];
    return [
      ...Object.values(held[side].labels).filter(({ isEmpty }) => !isEmpty).map(({ at }) => at).filter(isWritten),
      ...principals.map((field) => role.locate("spec", side, field)).filter(isWritten),
      ...(spec.kubernetes_resources ?? []).map((_, index) => role.locate("spec", side, "kubernetes_resources", index)),
      ...rules.map(({ at }) => at),
      ...[request, reviewRequests].filter(({ roles, claimsToRoles }, index) =>
        roles.length + claimsToRoles.length + (index === 0 ? request.searchAsRoles.length : 0) > 0
      ).map(({ at }) => at),
    ].sort((a, b) => a.line - b.line);
  });
}
