/** The ways in which a request changes state without a review. */

import { quote } from "../kube/status.ts";
import { type Actor, amend, moveTo, type Proposal, readDecision, requireState } from "./decision.ts";
import { RequestError } from "./errors.ts";
import { checkRecordSize, readReason } from "./limits.ts";
import { type AccessRequest, deadlineOf } from "./model.ts";
import { Rights } from "./rights.ts";

/** Approves or denies outright, whatever the thresholds say. Throws `RequestError`. */
export function resolveRequest(request: AccessRequest, actor: Actor, proposal: Proposal): AccessRequest {
  const refusal = new Rights(actor.bundle, actor.user).whyNotResolve(request);
  if (refusal) throw new RequestError("refused", refusal);
  const approves = proposal.state === "APPROVED";
  requireState(request, actor.now, approves ? ["PENDING"] : ["PENDING", "APPROVED"], approves ? "approve" : "deny");
  const decision = readDecision(request, actor, proposal);
  const resolved = { ...amend(request, decision), resolutions: [...request.resolutions, decision] };
  return checkRecordSize(moveTo(resolved, decision.state, decision), approves ? "decided" : "closed");
}

/** Withdraws a pending request, or ends a grant. Throws `RequestError`. */
export function revokeRequest(request: AccessRequest, { bundle, user, now }: Actor, reason?: string): AccessRequest {
  if (!new Rights(bundle, user).mayRevoke(request)) {
    const who = "only its requester and those who may review or resolve it can";
    throw new RequestError("refused", `User ${quote(user.name)} cannot revoke this request: ${who}`);
  }
  requireState(request, now, ["PENDING", "APPROVED"], "revoke");
  const revocation = { author: user.name, reason: readReason(reason), time: now };
  return checkRecordSize(moveTo({ ...request, revocation }, "REVOKED", revocation), "closed");
}

/** Writes down what the clock has already decided. Gives `undefined` if the request is not due. */
export function expireRequest(request: AccessRequest, now: number): AccessRequest | undefined {
  const deadline = deadlineOf(request);
  return deadline === undefined || now < deadline ? undefined : { ...request, state: "EXPIRED", closed: deadline };
}
