/** Checks what the shape of a `policy_test` cannot say: a misspelt or empty test must not load, lest it pass. */

import type { PolicyTestDocument } from "./document_schemas.ts";
import type { Field } from "./field.ts";
import type { PolicyTest, RequestQuestion, TestCase, TestUser } from "./policy_test_model.ts";
import { type CaseSpec, type QuestionKind, questionsIn } from "./policy_test_schema.ts";
import { quote } from "./problem.ts";
import type { References } from "./references.ts";

const EXPECTED_KEYS: Record<QuestionKind | "user", readonly string[]> = {
  user: ["roles", "options", "requestable_roles", "logins", "error"],
  kube: ["allow", "kubernetes_user", "kubernetes_groups", "items", "error"],
  node: ["allow", "error"],
  windows_desktop: ["allow", "error"],
  app: ["allow", "error"],
  db: ["allow", "error"],
  rule: ["allow", "error"],
  request: ["allow", "roles", "annotations", "suggested_reviewers", "duration", "state", "error"],
};

type UseUser = (name: string, field: Field) => void;

export function compilePolicyTest(
  root: Field,
  { metadata, spec }: PolicyTestDocument,
  references: References,
): PolicyTest {
  const users = new Map<string, TestUser>();
  for (const [name, user] of spec.users ?? []) {
    const field = root.child("spec", "users", name);
    checkUser(field, user, references);
    users.set(name, { ...user, at: field.at });
  }
  const names = [...users.keys()];
  const useUser: UseUser = (name, field) => {
    if (!users.has(name)) references.use("user", name, field, names);
  };
  const cases = spec.cases.map((item, index) => compileCase(root.child("spec", "cases", index), item, useUser));
  return { name: metadata.name, at: root.at, users, cases };
}

function checkUser(
  field: Field,
  { roles, traits, connector, claims }: Omit<TestUser, "at">,
  references: References,
): void {
  roles?.forEach((role, index) => references.use("role", role, field.child("roles", index)));
  if (connector === undefined) {
    if (claims) field.child("connector").error("claims need a connector to map them");
    return;
  }
  references.use("oidc", connector, field.child("connector"));
  if (roles || traits) field.error("a user has either roles and traits, or a connector and claims");
}

/** `requester` is set for the cases of a `then`. */
function compileCase(field: Field, spec: CaseSpec, useUser: UseUser, requester?: string): TestCase {
  if (requester !== undefined) {
    if (spec.user !== undefined) {
      field.child("user").error("a case under then is asked as the requester, and takes no user");
    }
  } else if (spec.user === undefined) field.child("user").error('the field "user" is required');
  else useUser(spec.user, field.child("user"));

  const [question, second] = questionsIn(spec);
  if (second) field.child(second).error(`a case asks one question, not both ${question} and ${second}`);
  // A question that was refused for its shape is gone by now, and its keys would be blamed for that.
  else if (question || field.subject.removed.length === 0) {
    checkKeys(field.child("expect"), spec.expect, question ?? "user");
  }
  checkNotEmpty(field.child("expect"), spec.expect);
  checkNotEmpty(field.child("expect", "options"), spec.expect.options);
  checkNotEmpty(field.child("expect", "options", "record_session"), spec.expect.options?.record_session);

  const user = requester ?? spec.user ?? "";
  const { request, ...rest } = spec;
  const compiled = { ...rest, user, at: field.at };
  return request ? { ...compiled, request: compileRequest(field.child("request"), request, useUser, user) } : compiled;
}

function compileRequest(
  field: Field,
  spec: NonNullable<CaseSpec["request"]>,
  useUser: UseUser,
  user: string,
): RequestQuestion {
  const reviews = spec.reviews?.map((review, index) => {
    const reviewField = field.child("reviews", index);
    useUser(review.by, reviewField.child("by"));
    checkNotEmpty(reviewField.child("expect"), review.expect);
    return { ...review, at: reviewField.at };
  });
  const then = spec.then?.map((item, index) => compileCase(field.child("then", index), item, useUser, user));
  return { ...spec, reviews, then };
}

function checkKeys(field: Field, expected: object, question: QuestionKind | "user"): void {
  const known = EXPECTED_KEYS[question];
  const subject = question === "user" ? "a case with no question" : `the question ${question}`;
  for (const key of Object.keys(expected)) {
    if (!known.includes(key)) {
      field.child(key).error(`${subject} cannot expect ${quote(key)}, only ${known.join(", ")}`);
    }
  }
}

function checkNotEmpty(field: Field, expected: object | undefined): void {
  if (expected && Object.values(expected).every((value) => value === undefined)) {
    field.error(`an empty ${field.path.at(-1)} checks nothing`);
  }
}
