/**
 * The stored form of an access request. It is plain JSON and must open in every later release: add optional
 * fields, and never rename or reinterpret one. Times are milliseconds since the epoch.
 */

export const REQUEST_STATES = ["PENDING", "APPROVED", "DENIED", "REVOKED", "EXPIRED"] as const;
export type RequestState = typeof REQUEST_STATES[number];
export type Verdict = "APPROVED" | "DENIED";

/** A map of lists as sorted pairs, so that a key such as `__proto__` is plain text. `new Map(pairs)` reads it. */
export type Pairs = readonly (readonly [key: string, values: readonly string[]])[];

export interface Threshold {
  readonly name: string;
  /** The filter's text as it stood at creation. Empty: every review counts. */
  readonly filter: string;
  /** Zero: this threshold never gives that outcome. */
  readonly approve: number;
  readonly deny: number;
}

/** The thresholds of one standing role. Meeting any one of them satisfies the set. */
export interface ThresholdSet {
  /** Indexes into `thresholds`. */
  readonly thresholds: readonly number[];
  /** Indexes into `roles`: those that need this set. */
  readonly roles: readonly number[];
}

/** What someone did to a request, and why. */
export interface Action {
  readonly author: string;
  readonly reason: string;
  readonly time: number;
}

export interface Decision extends Action {
  readonly state: Verdict;
  /** The subset that an approval names. Empty: it names none. */
  readonly roles: readonly string[];
  readonly annotations: Pairs;
  readonly starts?: number;
}

export interface Review extends Decision {
  /** Indexes into `thresholds`: those that this review counts toward. */
  readonly thresholds: readonly number[];
}

/** Where news of a request goes: a key of `integrations` in deploy.yml, and whom to address there. */
export interface NotifyTarget {
  readonly integration: string;
  readonly recipients: readonly string[];
}

export interface AccessRequest {
  readonly format: 1;
  readonly id: string;
  readonly user: string;
  /** As asked for, after expansion, sorted. Never changes. */
  readonly roles: readonly string[];
  /** Empty for a role request. */
  readonly resources: readonly string[];
  readonly reason: string;
  readonly annotations: Pairs;
  readonly suggestedReviewers: readonly string[];
  /** Standing roles, and the traits that roles read, to show reviewers what a grant opens. Absent if too large. */
  readonly requester?: { readonly roles: readonly string[]; readonly traits: Pairs };
  readonly notify: readonly NotifyTarget[];
  readonly thresholds: readonly Threshold[];
  readonly thresholdSets: readonly ThresholdSet[];
  readonly created: number;
  /** A request still pending at this time expires. */
  readonly reviewBy: number;
  /** The grant is idle until this time. */
  readonly starts?: number;
  /** The end of access. */
  readonly ends: number;

  /** As last written. Expiry is written late, so read it with `stateAt`. */
  readonly state: RequestState;
  /** `roles`, narrowed by the subsets that approvals named. */
  readonly grantedRoles: readonly string[];
  readonly reviews: readonly Review[];
  /** Admin decisions, oldest first: at most an approval and then a denial. */
  readonly resolutions: readonly Decision[];
  readonly revocation?: Action;
  /** The reason given with the latest change of state. */
  readonly resolveReason: string;
  /** When it reached a final state. */
  readonly closed?: number;
}

/** All that rights over a request depend on. None of it changes after creation. */
export type RequestFacts = Pick<AccessRequest, "id" | "user" | "roles" | "resources" | "reason" | "annotations">;

/** When a pending or approved request expires. A request in a final state has no deadline. */
export function deadlineOf(request: AccessRequest): number | undefined {
  if (request.state === "PENDING") return request.reviewBy;
  return request.state === "APPROVED" ? request.ends : undefined;
}

export function stateAt(request: AccessRequest, now: number): RequestState {
  return now >= (deadlineOf(request) ?? Infinity) ? "EXPIRED" : request.state;
}

/** What an approved request gives. It is active while `starts <= now < ends`, which the caller checks. */
export function grantOf(
  request: AccessRequest,
): { id: string; roles: readonly string[]; resources: readonly string[]; starts: number; ends: number } | undefined {
  if (request.state !== "APPROVED") return undefined;
  const { id, grantedRoles: roles, resources, starts = request.created, ends } = request;
  return { id, roles, resources, starts, ends };
}
