/** What the analyses answer: plain JSON, with a schema for each that the API returns. */

import { z } from "zod";

const names = z.array(z.string());
const count = z.number().int();

export const caseResultSchema = z.object({
  file: z.string(),
  line: count,
  name: z.string(),
  ok: z.boolean(),
  message: z.string().describe("Empty for a pass; else what was expected, what happened and which rule decided"),
});
export type CaseResult = z.infer<typeof caseResultSchema>;

export const testReportSchema = z.object({ passed: count, failed: count, cases: z.array(caseResultSchema) });
export type TestReport = z.infer<typeof testReportSchema>;

export const traceStepSchema = z.object({
  role: z.string(),
  effect: z.enum(["allow", "deny", "none"]).describe("`none` is a miss: the role neither allows nor denies"),
  message: z.string(),
  file: z.string(),
  line: count,
  field: z.string(),
  grant: z.string().optional().describe("The access request through which the role is held"),
});
export type TraceStep = z.infer<typeof traceStepSchema>;

/** An answer has the keys that a policy test may expect of its question. */
export const answerSchema = z.object({
  allow: z.boolean().optional().describe("Absent when the question is about the user"),
  error: z.string().optional().describe("The refusal, as the user would read it"),
  kubernetes_user: z.string().optional(),
  kubernetes_groups: names.optional(),
  items: names.optional(),
  roles: names.optional(),
  options: z.record(z.string(), z.unknown()).optional(),
  requestable_roles: names.optional(),
  logins: names.optional(),
  annotations: z.record(z.string(), names).optional(),
  suggested_reviewers: names.optional(),
  duration: z.string().optional(),
  state: z.string().optional(),
});
export type Answer = z.infer<typeof answerSchema>;

export const explanationSchema = answerSchema.extend({ reason: z.string(), trace: z.array(traceStepSchema) });
export type Explanation = z.infer<typeof explanationSchema>;

export const aspectChangeSchema = z.object({
  aspect: z.string().describe("Such as `clusters`, `requestable_roles`, `allow.kubernetes_groups` or `options.lock`"),
  added: names,
  removed: names,
  omitted: count.describe("How many more added or removed values there are"),
});
export type AspectChange = z.infer<typeof aspectChangeSchema>;

export const accessChangeSchema = z.object({
  kind: z.enum(["role", "user", "oidc", "kube_cluster", "access_monitoring_rule"]),
  name: z.string(),
  status: z.enum(["added", "removed", "changed"]),
  aspects: z.array(aspectChangeSchema),
});
export type AccessChange = z.infer<typeof accessChangeSchema>;

export const accessDiffSchema = z.object({
  changes: z.array(accessChangeSchema).describe("Empty only when access is the same"),
  omitted: count.describe("How many more documents changed"),
});
export type AccessDiff = z.infer<typeof accessDiffSchema>;

export const replayChangeSchema = z.object({
  user: z.string(),
  kubernetes_cluster: z.string(),
  verb: z.string(),
  request_path: z.string(),
  change: z.enum(["now_refused", "now_allowed", "other_principals"]),
  count: count.describe("How many recorded requests were alike"),
  reason: z.string().describe("How the candidate answers"),
});
export type ReplayChange = z.infer<typeof replayChangeSchema>;

export const whatIfSchema = z.object({
  replayed: count,
  skipped: count.describe("Recorded requests that cannot be replayed, as when the user's claims are not on record"),
  now_refused: count,
  now_allowed: count,
  other_principals: count.describe("Still allowed, but as another Kubernetes user or with other groups"),
  users: z.array(z.object({ user: z.string(), now_refused: count, now_allowed: count, other_principals: count })),
  changes: z.array(replayChangeSchema),
  omitted: count.describe("How many more distinct changes there are"),
});
export type WhatIf = z.infer<typeof whatIfSchema>;

/** A cell of the roles-against-clusters matrix. `traits` means that it depends on who holds the role. */
export type Reach = "allow" | "deny" | "traits" | "none";

export interface AccessMatrix {
  readonly clusters: readonly string[];
  /** `cells` are in the order of `clusters`. */
  readonly rows: readonly { readonly role: string; readonly cells: readonly Reach[] }[];
}
