import type { Bundle } from "../policy/bundle_model.ts";
import { formatDuration } from "../policy/duration.ts";
import { holdRoles } from "../policy/held_role.ts";
import type { User } from "../policy/model.ts";
import type { RequestQuestion } from "../policy/policy_test_model.ts";
import { quote } from "../policy/problem.ts";
import type { Role, RoleMatcher } from "../policy/role.ts";
import { createRequest } from "../requests/create.ts";
import { RequestError } from "../requests/errors.ts";
import type { AccessRequest } from "../requests/model.ts";
import { type Finding, hit, miss, type Outcome, refused } from "./finding.ts";
import type { Answer } from "./results.ts";

/** Where and when a question is asked. */
export interface Setting {
  readonly bundle: Bundle;
  readonly site: string;
  readonly now: number;
}

export interface RequestOutcome extends Outcome {
  /** Present when it would be created. Nothing is stored. */
  readonly request?: AccessRequest;
}

export function askRequest(setting: Setting, user: User, question: RequestQuestion, id = "dry-run"): RequestOutcome {
  const { roles, resources, reason, max_duration: maxDuration, session_ttl: sessionTtl } = question;
  const trace = (names: readonly string[] | undefined): Finding[] =>
    holdRoles(setting.bundle, user).flatMap(({ role }) => traceRole(role, user, names, Boolean(resources?.length)));
  try {
    const request = createRequest({ ...setting, user, id }, { roles, resources, reason, maxDuration, sessionTtl });
    const summary = `may be requested, for ${request.roles.map(quote).join(", ")}`;
    return { answer: answerOf(request), reason: summary, findings: trace(request.roles), request };
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    return refused(error.message, trace(roles?.length ? roles : undefined));
  }
}

export function answerOf(request: AccessRequest): Answer {
  return {
    allow: true,
    roles: [...request.roles],
    annotations: Object.fromEntries(request.annotations.map(([key, values]) => [key, [...values]])),
    suggested_reviewers: [...request.suggestedReviewers],
    duration: formatDuration(request.ends - request.created),
    state: request.state,
  };
}

/** `names` are unknown when a request for resources was refused before any role was chosen. */
function traceRole(role: Role, user: User, names: readonly string[] | undefined, isForResources: boolean): Finding[] {
  const { allow: { request: allow }, deny: { request: deny } } = role;
  const allowing = isForResources ? allow.searchAsRoles : allow.matchersFor(user.traits);
  const denying = [...deny.matchersFor(user.traits), ...(isForResources ? deny.searchAsRoles : [])];
  const fitting = (matchers: readonly RoleMatcher[]): string =>
    (names ?? []).filter((name) => matchers.some((matcher) => matcher.matches(name))).map(quote).join(", ");
  const findings: Finding[] = [];
  const denied = fitting(denying);
  if (denied) findings.push(hit(role.name, "deny", `forbids requesting ${denied}`, deny.at));
  const allowed = fitting(allowing);
  const what = isForResources ? "resources under " : "";
  if (allowed) findings.push(hit(role.name, "allow", `permits requesting ${what}${allowed}`, allow.at));
  if (findings.length > 0) return findings;
  if (names === undefined && denying.length > 0) findings.push(miss(role.name, "forbids some roles", deny.at));
  if (allowing.length === 0) {
    return [...findings, miss(role.name, `permits no request for ${isForResources ? "resources" : "roles"}`, role.at)];
  }
  const texts = allowing.slice(0, 10).map((matcher) => quote(matcher.text)).join(", ");
  return [...findings, miss(role.name, `permits requesting only ${what}${texts}`, allowing[0].at)];
}

/** The review blocks of the reviewer's roles that name one of the request's roles. */
export function traceReview(bundle: Bundle, reviewer: User, request: AccessRequest): Finding[] {
  return holdRoles(bundle, reviewer).flatMap(({ role }) =>
    (["deny", "allow"] as const).flatMap((side) => {
      const block = role[side].reviewRequests;
      const matchers = block.matchersFor(reviewer.traits);
      const names = request.roles.filter((name) => matchers.some((matcher) => matcher.matches(name)));
      if (names.length === 0) return [];
      const condition = block.where ? ` where ${block.where.text}` : "";
      const message = `${side === "allow" ? "permits" : "forbids"} reviewing ${
        names.map(quote).join(", ")
      }${condition}`;
      return [hit(role.name, side, message, block.at)];
    })
  );
}
