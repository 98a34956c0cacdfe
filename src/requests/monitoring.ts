/** Applies `access_monitoring_rule` documents to a new request. */

import type { Bundle, MonitoringRule } from "../policy/bundle_model.ts";
import type { MonitoringScope } from "../policy/expression_scopes.ts";
import { EvaluationError } from "../policy/expression_values.ts";
import type { Traits, User } from "../policy/model.ts";
import { RequestError } from "./errors.ts";
import type { AccessRequest, NotifyTarget } from "./model.ts";
import { sortedSet } from "./pairs.ts";
import { SYSTEM_REVIEWER } from "./people.ts";
import type { Resource } from "./resource_roles.ts";
import { addReview } from "./review.ts";

const SYSTEM_USER: User = { name: SYSTEM_REVIEWER, roles: [], traits: new Map() };

export function applyMonitoringRules(
  request: AccessRequest,
  { bundle, user, resources }: { bundle: Bundle; user: User; resources: readonly Resource[] },
): AccessRequest {
  if (bundle.monitoringRules.length === 0) return request;
  const scope: MonitoringScope = {
    user: user.name,
    traits: user.traits,
    roles: request.roles,
    reason: request.reason,
    suggestedReviewers: request.suggestedReviewers,
    annotations: new Map(request.annotations),
    created: request.created,
    expires: request.ends,
    resourceLabels: sharedLabels(resources),
  };
  const matching: MonitoringRule[] = [];
  const failing: MonitoringRule[] = [];
  for (const rule of bundle.monitoringRules) {
    try {
      if (rule.condition.evaluate(scope)) matching.push(rule);
    } catch (error) {
      if (!(error instanceof EvaluationError)) throw error;
      failing.push(rule);
    }
  }

  // A condition that cannot be evaluated leaves the request to people, and they are told of it.
  const routed = { ...request, notify: targetsOf([...matching, ...failing]) };
  const mayApprove = !failing.some(({ decision }) => decision === "DENIED");
  const deciding = matching.find(({ decision }) => decision === "DENIED") ??
    matching.find(({ decision }) => decision === "APPROVED" && mayApprove);
  if (!deciding?.decision) return routed;
  const reason = `Automatically ${deciding.decision.toLowerCase()} by the rule "${deciding.name}"`;
  try {
    return addReview(routed, { user: SYSTEM_USER, now: request.created }, { state: deciding.decision, reason });
  } catch (error) {
    if (error instanceof RequestError) return routed;
    throw error;
  }
}

/** A resource has the labels of its cluster. */
function sharedLabels(resources: readonly Resource[]): Traits {
  const shared = [...resources[0]?.home?.labels ?? []]
    .filter(([key, value]) => resources.every(({ home }) => home?.labels.get(key) === value));
  return new Map(shared.map(([key, value]) => [key, [value]]));
}

function targetsOf(rules: readonly MonitoringRule[]): NotifyTarget[] {
  const notifications = rules.flatMap((rule) => rule.notification ?? []);
  return sortedSet(notifications.map(({ name }) => name)).map((integration) => ({
    integration,
    recipients: sortedSet(notifications.flatMap(({ name, recipients }) => name === integration ? recipients : [])),
  }));
}
