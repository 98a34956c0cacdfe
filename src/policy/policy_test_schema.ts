/** The shape of a `policy_test`, and of the one question that `POST /v1/check` takes. */

import { z } from "zod";
import { mergedOptionFields } from "./options_schema.ts";
import type { Question } from "./policy_test_model.ts";
import {
  duration,
  fields,
  flag,
  freeMap,
  labelMap,
  listMap,
  mapOf,
  nonEmptyText,
  optional,
  scalar,
  text,
  texts,
} from "./schema_parts.ts";

export const QUESTION_KINDS = ["kube", "node", "windows_desktop", "app", "db", "rule", "request"] as const;
export type QuestionKind = typeof QUESTION_KINDS[number];

const requestLine = scalar(
  'a method and a path, such as "GET /api/v1/pods"',
  { type: "string", examples: ["GET /api/v1/namespaces/default/pods"] },
  (value) => /^[A-Za-z]+ +\S/.test(value) ? value : undefined,
);

const withLogin = fields(optional({ labels: labelMap, login: text, name: text }));
const withoutLogin = fields(optional({ labels: labelMap, name: text }));
const requestFields = optional({
  roles: texts,
  resources: texts,
  reason: text,
  max_duration: duration,
  session_ttl: duration,
});

/** The fields of a question, for a schema that adds its own. `request` has no `reviews` or `then` here. */
export const questionFields = optional({
  kube: fields({ cluster: text, request: requestLine, ...optional({ as: text, as_groups: texts, items: texts }) }),
  node: withLogin,
  windows_desktop: withLogin,
  app: withoutLogin,
  db: withoutLogin,
  rule: fields({ resource: nonEmptyText, verb: nonEmptyText, object: freeMap.optional() }),
  request: fields(requestFields),
});

/** The kinds of question that are set. */
export function questionsIn(question: { readonly [Kind in QuestionKind]?: unknown }): QuestionKind[] {
  return QUESTION_KINDS.filter((kind) => question[kind] !== undefined);
}

/** At most one question, and optionally the `user` to ask it for. */
export const questionSchema: z.ZodType<Question & { readonly user?: string }> = fields({
  user: nonEmptyText.optional(),
  ...questionFields,
}).refine((question) => questionsIn(question).length <= 1, `ask only one of ${QUESTION_KINDS.join(", ")}`);

const outcomeFields = optional({
  allow: flag,
  error: nonEmptyText,
  state: z.enum(["PENDING", "APPROVED", "DENIED", "REVOKED", "EXPIRED"]),
});

const expectation = fields({
  ...outcomeFields,
  ...optional({
    roles: texts,
    options: fields(mergedOptionFields),
    requestable_roles: texts,
    logins: texts,
    kubernetes_user: text,
    kubernetes_groups: texts,
    items: texts,
    annotations: listMap,
    suggested_reviewers: texts,
    duration,
  }),
});

const review = fields({
  by: nonEmptyText,
  state: z.enum(["APPROVED", "DENIED"]),
  ...optional({ reason: text, annotations: listMap, roles: texts, expect: fields(outcomeFields) }),
});

export interface CaseSpec extends Omit<Question, "request"> {
  readonly name: string;
  readonly user?: string;
  readonly request?: NonNullable<z.output<typeof questionFields.request>> & {
    readonly reviews?: readonly z.output<typeof review>[];
    readonly then?: readonly CaseSpec[];
  };
  readonly expect: z.output<typeof expectation>;
}

const testCase: z.ZodType<CaseSpec> = fields({
  name: nonEmptyText,
  user: nonEmptyText.optional(),
  ...questionFields,
  request: fields({
    ...requestFields,
    reviews: z.array(review).optional(),
    then: z.array(z.lazy(() => testCase)).optional(),
  }).optional(),
  expect: expectation,
});

const testUser = fields(optional({ roles: texts, traits: listMap, connector: nonEmptyText, claims: freeMap }));

export const policyTestSpecSchema = fields({ users: mapOf(testUser).optional(), cases: z.array(testCase) });
export type PolicyTestSpec = z.output<typeof policyTestSpecSchema>;
