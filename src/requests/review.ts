import { quote } from "../kube/status.ts";
import { compileThresholdFilter } from "../policy/expression.ts";
import type { ReviewScope } from "../policy/expression_scopes.ts";
import { type Actor, amend, moveTo, type Proposal, readDecision, requireState } from "./decision.ts";
import { RequestError } from "./errors.ts";
import { checkRecordSize } from "./limits.ts";
import type { AccessRequest, Threshold } from "./model.ts";
import { isSamePerson } from "./people.ts";
import { reviewScope, Rights } from "./rights.ts";
import { outcomeOf } from "./tally.ts";

/** The request after one more review. Throws `RequestError`. */
export function reviewRequest(request: AccessRequest, actor: Actor, proposal: Proposal): AccessRequest {
  const refusal = new Rights(actor.bundle, actor.user).whyNotReview(request);
  if (refusal) throw new RequestError("refused", refusal);
  requireState(request, actor.now, ["PENDING"], "review");
  if (hasReviewed(request, actor.user.name)) {
    throw new RequestError("wrong_state", `User ${quote(actor.user.name)} has already reviewed this request`);
  }
  return checkRecordSize(addReview(request, actor, proposal), "decided");
}

export function hasReviewed(request: AccessRequest, name: string): boolean {
  return request.reviews.some(({ author }) => isSamePerson(author, name));
}

/** Counts a review whose author's right is already settled. */
export function addReview(request: AccessRequest, author: Omit<Actor, "bundle">, proposal: Proposal): AccessRequest {
  const decision = readDecision(request, author, proposal);
  const scope: ReviewScope = {
    ...reviewScope(request, author.user),
    review: { reason: decision.reason, annotations: new Map(decision.annotations) },
  };
  const thresholds = request.thresholds.flatMap((threshold, index) => counts(threshold, scope) ? [index] : []);
  const reviewed = { ...amend(request, decision), reviews: [...request.reviews, { ...decision, thresholds }] };
  const outcome = outcomeOf(reviewed);
  return outcome === "PENDING" ? reviewed : moveTo(reviewed, outcome, decision);
}

function counts({ filter }: Threshold, scope: ReviewScope): boolean {
  try {
    return filter === "" || compileThresholdFilter(filter).evaluate(scope);
  } catch (error) {
    const cause = error instanceof Error ? error.message : String(error);
    throw new RequestError("refused", `Cannot count this review: the filter ${quote(filter)} failed: ${cause}`);
  }
}
