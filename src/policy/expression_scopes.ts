/** What each kind of expression can see. */

import type { Variable, Variables } from "./expression_values.ts";
import { EvaluationError } from "./expression_values.ts";
import type { Labels, Traits, User } from "./model.ts";

/** For `X_labels_expression`. */
export interface LabelScope {
  readonly labels: Labels;
  readonly user: User;
}

/** For the `where` of a rule. */
export interface RuleScope {
  /** With the roles held. */
  readonly user: User;
  readonly resource: string;
  /** Plain data: objects or Maps, lists, text and booleans. */
  readonly object?: unknown;
}

/** For a threshold's `filter`, and, without `review`, the `where` of `review_requests`. */
export interface ReviewScope {
  readonly reviewer: { readonly roles: readonly string[]; readonly traits: Traits };
  readonly request: { readonly roles: readonly string[]; readonly reason: string; readonly annotations: Traits };
  readonly review?: { readonly reason: string; readonly annotations: Traits };
}

/** For the `condition` of an `access_monitoring_rule`. */
export interface MonitoringScope {
  readonly user: string;
  readonly traits: Traits;
  readonly roles: readonly string[];
  readonly reason: string;
  readonly suggestedReviewers: readonly string[];
  readonly annotations: Traits;
  /** Milliseconds. A condition sees RFC 3339 text. */
  readonly created: number;
  readonly expires: number;
  /** The labels that all requested resources share, each value as a list of one. */
  readonly resourceLabels: Traits;
}

function variables<Scope>(entries: Record<string, Variable<Scope>>): Variables<Scope> {
  return new Map(Object.entries(entries));
}

export const LABEL_VARIABLES: Variables<LabelScope> = variables({
  "labels": { type: "map of strings", read: (scope) => scope.labels },
  "user.metadata.name": { type: "string", read: (scope) => scope.user.name },
  "user.spec.traits": { type: "map of lists", read: (scope) => scope.user.traits },
});

const OBJECT_NAMES = ["session", "ssh_session", "session_tracker", "host_cert"];

/** The object of a rule goes by `resource` and by its resource's name, but `user` is always the caller. */
export function ruleVariables(resources: readonly string[]): Variables<RuleScope> {
  const named = [...OBJECT_NAMES, ...resources].filter((name) => /^\w+$/.test(name) && name !== "user");
  return new Map<string, Variable<RuleScope>>([
    ...named.map((name): [string, Variable<RuleScope>] => [name, objectVariable(name)]),
    ["resource", objectVariable()],
    ["user.metadata.name", { type: "string", read: (scope) => scope.user.name }],
    ["user.spec.roles", { type: "list", read: (scope) => scope.user.roles }],
    ["user.spec.traits", { type: "map of lists", read: (scope) => scope.user.traits }],
  ]);
}

/** Whether a resource named in a rule stands for the one asked about. */
export function namesResource(name: string, resource: string): boolean {
  return name === resource ||
    (name === "auth_connector" && (resource === "oidc" || resource === "saml" || resource === "github"));
}

function objectVariable(name?: string): Variable<RuleScope> {
  return {
    type: "unknown",
    read({ resource, object }: RuleScope): unknown {
      if (object === undefined || object === null) throw new EvaluationError("there is no object to read");
      if (name !== undefined && !namesResource(name, resource)) throw new EvaluationError(`the object is no ${name}`);
      return object;
    },
  };
}

export const REVIEW_WHERE_VARIABLES: Variables<ReviewScope> = variables({
  "reviewer.roles": { type: "list", read: (scope) => scope.reviewer.roles },
  "reviewer.traits": { type: "map of lists", read: (scope) => scope.reviewer.traits },
  "request.roles": { type: "list", read: (scope) => scope.request.roles },
  "request.reason": { type: "string", read: (scope) => scope.request.reason },
  "request.system_annotations": { type: "map of lists", read: (scope) => scope.request.annotations },
});

export const FILTER_VARIABLES: Variables<ReviewScope> = variables({
  ...Object.fromEntries(REVIEW_WHERE_VARIABLES),
  "review.reason": { type: "string", read: (scope) => reviewOf(scope).reason },
  "review.annotations": { type: "map of lists", read: (scope) => reviewOf(scope).annotations },
});

function reviewOf({ review }: ReviewScope): NonNullable<ReviewScope["review"]> {
  if (!review) throw new EvaluationError("there is no review to read");
  return review;
}

export const MONITORING_VARIABLES: Variables<MonitoringScope> = variables({
  "access_request.spec.user": { type: "string", read: (scope) => scope.user },
  "access_request.spec.roles": { type: "list", read: (scope) => scope.roles },
  "access_request.spec.request_reason": { type: "string", read: (scope) => scope.reason },
  "access_request.spec.suggested_reviewers": { type: "list", read: (scope) => scope.suggestedReviewers },
  "access_request.spec.system_annotations": { type: "map of lists", read: (scope) => scope.annotations },
  "access_request.spec.creation_time": { type: "string", read: (scope) => new Date(scope.created).toISOString() },
  "access_request.spec.expiry": { type: "string", read: (scope) => new Date(scope.expires).toISOString() },
  "access_request.spec.resource_labels_intersection": { type: "map of lists", read: (scope) => scope.resourceLabels },
  "user.traits": { type: "map of lists", read: (scope) => scope.traits },
});
