/** An access request as the API shows it to one caller. */

import { z } from "zod";
import { formatDuration } from "../../policy/duration.ts";
import { type AccessRequest, deadlineOf, type Decision, REQUEST_STATES, stateAt } from "../../requests/model.ts";
import { openedBy } from "../../requests/opens.ts";
import { toRecord } from "../../requests/pairs.ts";
import { hasReviewed } from "../../requests/review.ts";
import type { Rights } from "../../requests/rights.ts";
import { progressOf } from "../../requests/tally.ts";
import { timestamp, toTimestamp } from "../schemas.ts";

export const names = z.array(z.string());
const annotations = z.record(z.string(), names);

const decisionSchema = z.object({
  author: z.string(),
  state: z.enum(["APPROVED", "DENIED"]),
  reason: z.string(),
  roles: names.describe("The subset that an approval named"),
  annotations,
  assume_start_time: timestamp.optional(),
  created: timestamp,
});

const progressSchema = z.object({
  roles: names,
  needed: z.boolean().describe("False once approvals have left these roles out"),
  met: z.boolean(),
  thresholds: z.array(z.object({
    name: z.string(),
    filter: z.string(),
    approve: z.number(),
    deny: z.number(),
    approvals: z.number(),
    denials: z.number(),
  })).describe("Any one of these meets the set"),
});

const openedSchema = z.object({
  role: z.string(),
  description: z.string(),
  clusters: names,
  kubernetes_users: names,
  kubernetes_groups: names,
  kubernetes_resources: z.array(
    z.object({ kind: z.string(), api_group: z.string(), namespace: z.string(), name: z.string(), verbs: names }),
  ),
});

export const requestSchema = z.object({
  id: z.string(),
  user: z.string(),
  roles: names.describe("As asked for, after expansion"),
  granted_roles: names.describe("What is left of `roles` after the subsets that approvals named"),
  resources: names,
  reason: z.string(),
  state: z.enum(REQUEST_STATES),
  annotations,
  suggested_reviewers: names,
  reviews: z.array(decisionSchema),
  resolutions: z.array(decisionSchema).describe("Admin decisions"),
  revocation: z.object({ author: z.string(), reason: z.string(), created: timestamp }).optional(),
  resolve_reason: z.string(),
  created: timestamp,
  expires: timestamp.describe("The end of access"),
  request_expires: timestamp.describe("The end of the wait for review"),
  assume_start_time: timestamp.optional(),
  closed: timestamp.optional().describe("When it was denied, was revoked or expired"),
  duration: z.string(),
  progress: z.array(progressSchema).describe("Approval takes every set that is needed"),
  can: z.object({ review: z.boolean(), resolve: z.boolean(), revoke: z.boolean(), delete: z.boolean() })
    .describe("What the caller may do now. On an approved request, `resolve` means deny"),
  opens: z.array(openedSchema).optional()
    .describe("What the roles allow today; `resources` narrow it. Left out of lists and events"),
});

export type RequestView = z.infer<typeof requestSchema>;

export function viewOf(request: AccessRequest, rights: Rights, now: number): RequestView {
  const state = stateAt(request, now);
  const isOpen = state === "PENDING" || state === "APPROVED";
  const { revocation } = request;
  return {
    id: request.id,
    user: request.user,
    roles: [...request.roles],
    granted_roles: [...request.grantedRoles],
    resources: [...request.resources],
    reason: request.reason,
    state,
    annotations: toRecord(request.annotations),
    suggested_reviewers: [...request.suggestedReviewers],
    reviews: request.reviews.map(decisionView),
    resolutions: request.resolutions.map(decisionView),
    revocation: revocation &&
      { author: revocation.author, reason: revocation.reason, created: toTimestamp(revocation.time) },
    resolve_reason: request.resolveReason,
    created: toTimestamp(request.created),
    expires: toTimestamp(request.ends),
    request_expires: toTimestamp(request.reviewBy),
    assume_start_time: optionalTime(request.starts),
    closed: isOpen ? undefined : optionalTime(request.closed ?? deadlineOf(request)),
    duration: formatDuration(request.ends - request.created),
    progress: progressOf(request).map(({ roles, isNeeded, isMet, thresholds }) => (
      { roles: [...roles], needed: isNeeded, met: isMet, thresholds: [...thresholds] }
    )),
    can: {
      review: state === "PENDING" && !rights.whyNotReview(request) && !hasReviewed(request, rights.user.name),
      resolve: isOpen && !rights.whyNotResolve(request),
      revoke: isOpen && rights.mayRevoke(request),
      delete: rights.mayDelete(request),
    },
  };
}

/** With `opens`, which is too much work for every row of a list. */
export function fullViewOf(request: AccessRequest, rights: Rights, now: number): RequestView {
  const opens = openedBy(request, rights.bundle).map(({ role, description, clusters, users, groups, rules }) => ({
    role,
    description,
    clusters: [...clusters],
    kubernetes_users: [...users],
    kubernetes_groups: [...groups],
    kubernetes_resources: rules.map(({ group, verbs, ...rule }) => ({ ...rule, api_group: group, verbs: [...verbs] })),
  }));
  return { ...viewOf(request, rights, now), opens };
}

function decisionView(decision: Decision): z.infer<typeof decisionSchema> {
  return {
    author: decision.author,
    state: decision.state,
    reason: decision.reason,
    roles: [...decision.roles],
    annotations: toRecord(decision.annotations),
    assume_start_time: optionalTime(decision.starts),
    created: toTimestamp(decision.time),
  };
}

function optionalTime(time: number | undefined): string | undefined {
  return time === undefined ? undefined : toTimestamp(time);
}
