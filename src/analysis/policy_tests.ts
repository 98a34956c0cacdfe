/** Runs a bundle's `policy_test` documents. */

import type { Grant } from "../kube/access.ts";
import type { Bundle } from "../policy/bundle_model.ts";
import { ClaimError, mapClaims } from "../policy/connector.ts";
import type { User } from "../policy/model.ts";
import { didYouMean } from "../policy/nearest.ts";
import type { Expectation, PolicyTest, TestCase, TestReview } from "../policy/policy_test_model.ts";
import { LimitError, quote } from "../policy/problem.ts";
import { RequestError } from "../requests/errors.ts";
import { type AccessRequest, grantOf } from "../requests/model.ts";
import { reviewRequest } from "../requests/review.ts";
import { mismatches } from "./compare.ts";
import { ask } from "./explain.ts";
import { type Finding, type Outcome, placeOf, QuestionError, refused } from "./finding.ts";
import { answerOf, askRequest, type RequestOutcome, type Setting, traceReview } from "./request_question.ts";
import type { CaseResult, TestReport } from "./results.ts";

/** Tests run at one fixed place and time, so that they pass or fail alike everywhere. */
export const TEST_SITE = "main";
const TEST_TIME = Date.UTC(2030, 0, 1);
const MAX_FINDINGS_SHOWN = 8;

interface Run extends Setting {
  readonly test: PolicyTest;
  readonly observe: (findings: readonly Finding[]) => void;
}

/** `observe` is told what the roles said of every question, for coverage. */
export function runPolicyTests(bundle: Bundle, observe: Run["observe"] = () => {}): TestReport {
  const cases = bundle.tests.flatMap((test) => {
    const run = { bundle, site: TEST_SITE, now: TEST_TIME, test, observe };
    return test.cases.map((testCase): CaseResult => {
      const { name, at: { file, line } } = testCase;
      const failures = failuresOf(run, testCase, []);
      return { file, line, name, ok: failures.length === 0, message: failures.join("\n") };
    });
  });
  const passed = cases.filter((result) => result.ok).length;
  return { passed, failed: cases.length - passed, cases };
}

/** A user of the test, or else of the bundle. */
export function userOfTest(bundle: Bundle, test: Pick<PolicyTest, "users">, name: string): User {
  const written = test.users.get(name);
  if (written?.connector !== undefined) return mapClaims(bundle, written.connector, name, written.claims ?? {});
  if (written) return { name, roles: written.roles ?? [], traits: written.traits ?? new Map() };
  const user = bundle.users.get(name);
  if (user) return user;
  throw new QuestionError(`no user ${quote(name)}${didYouMean(name, [...test.users.keys(), ...bundle.users.keys()])}`);
}

function failuresOf(run: Run, testCase: TestCase, grants: readonly Grant[]): string[] {
  try {
    const user = userOfTest(run.bundle, run.test, testCase.user);
    if (testCase.request) return requestFailures(run, testCase, user, grants);
    return check(run, testCase.expect, ask(run, { user, grants }, testCase));
  } catch (error) {
    // The gateway refuses such a user. A case may say so, but only by naming the error.
    const refusesUser = error instanceof ClaimError || error instanceof LimitError;
    if (refusesUser && testCase.expect.error !== undefined && !testCase.request?.reviews && !testCase.request?.then) {
      return check(run, testCase.expect, refused(error.message));
    }
    if (refusesUser || error instanceof QuestionError) return [`cannot be run: ${error.message}`];
    throw error;
  }
}

function requestFailures(run: Run, testCase: TestCase, user: User, earlier: readonly Grant[]): string[] {
  const { reviews = [], then = [], ...question } = testCase.request ?? {};
  const created = askRequest(run, user, question, `request-${earlier.length + 1}`);
  const failures: string[] = [];
  let request = created.request;
  if (!request && reviews.length > 0) failures.push("the reviews cannot be run, since the request was refused");
  for (const review of reviews) {
    if (!request) break;
    const outcome = submit(run, request, review);
    const lines = check(run, { ...review.expect, allow: review.expect?.allow ?? true }, outcome);
    failures.push(...nested(`review by ${review.by} (line ${review.at.line})`, lines));
    request = outcome.request;
  }
  const own = check(run, testCase.expect, request ? { ...created, answer: answerOf(request) } : created);
  const grant = request && grantOf(request);
  for (const next of then) {
    const lines = failuresOf(run, next, grant ? [grant, ...earlier] : earlier);
    failures.push(...nested(`then ${quote(next.name)} (line ${next.at.line})`, lines));
  }
  return [...own, ...failures];
}

function submit(run: Run, request: AccessRequest, review: TestReview): RequestOutcome {
  const { state, reason, roles, annotations } = review;
  const user = userOfTest(run.bundle, run.test, review.by);
  const findings = traceReview(run.bundle, user, request);
  try {
    const after = reviewRequest(request, { ...run, user }, { state, reason, roles, annotations });
    return { answer: { allow: true, state: after.state }, reason: "the review was accepted", findings, request: after };
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    const answer = { allow: false, error: error.message, state: request.state };
    return { answer, reason: error.message, findings, request };
  }
}

function check(run: Run, expectation: Expectation, { answer, reason, findings }: Outcome): string[] {
  run.observe(findings);
  const lines = mismatches(expectation, answer);
  if (lines.length === 0) return [];
  const deciding = findings.filter(({ effect }) => effect !== "none");
  const shown = answer.allow || deciding.some(({ effect }) => effect === "deny") ? deciding : findings;
  return [
    ...lines,
    `why: ${reason}`,
    ...shown.slice(0, MAX_FINDINGS_SHOWN).map(({ role, message, at }) => `  role ${role} (${placeOf(at)}): ${message}`),
  ];
}

function nested(heading: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : [`${heading}:`, ...lines.map((line) => `  ${line}`)];
}
