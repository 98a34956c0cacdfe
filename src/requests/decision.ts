/** What reviews and admin decisions have in common. */

import { quote } from "../kube/status.ts";
import type { Bundle } from "../policy/bundle_model.ts";
import type { User } from "../policy/model.ts";
import { checkStart } from "./clocks.ts";
import { RequestError } from "./errors.ts";
import { checkBytes, jsonBytes, MAX_ANNOTATION_BYTES, readReason } from "./limits.ts";
import { type AccessRequest, type Action, type Decision, type RequestState, stateAt, type Verdict } from "./model.ts";
import { sortedSet, toPairs } from "./pairs.ts";

/** Who acts on a request, with standing roles only, and when. */
export interface Actor {
  readonly bundle: Bundle;
  readonly user: User;
  readonly now: number;
}

export interface Proposal {
  readonly state: Verdict;
  readonly reason?: string;
  /** For an approval: grant only these. */
  readonly roles?: readonly string[];
  readonly annotations?: Iterable<readonly [string, readonly string[]]>;
  readonly starts?: number;
}

export function requireState(request: AccessRequest, now: number, states: readonly RequestState[], verb: string): void {
  const state = stateAt(request, now);
  if (states.includes(state)) return;
  throw new RequestError("wrong_state", `Cannot ${verb} this request: it is ${state}, not ${states.join(" or ")}`);
}

export function readDecision(request: AccessRequest, { user, now }: Omit<Actor, "bundle">, given: Proposal): Decision {
  const roles = sortedSet(given.roles ?? []);
  if (roles.length > 0 && given.state === "DENIED") {
    throw new RequestError("invalid", "A denial cannot name roles: approve the roles that should be granted instead");
  }
  const extra = roles.find((role) => !request.roles.includes(role));
  if (extra !== undefined) throw new RequestError("invalid", `Cannot approve ${quote(extra)}: it was not requested`);
  const annotations = toPairs(given.annotations);
  checkBytes("The annotations are", jsonBytes(annotations), MAX_ANNOTATION_BYTES);
  const decision = { author: user.name, state: given.state, reason: readReason(given.reason), roles, annotations };
  return { ...decision, time: now, ...(given.starts !== undefined && { starts: checkStart(request, given.starts) }) };
}

/** Applies a decision's subset and start time. */
export function amend(request: AccessRequest, { roles, starts }: Decision): AccessRequest {
  const grantedRoles = request.grantedRoles.filter((role) => roles.length === 0 || roles.includes(role));
  if (grantedRoles.length === 0) {
    const left = request.grantedRoles.map(quote).join(", ");
    throw new RequestError("wrong_state", `This approval would grant nothing: earlier approvals left only ${left}`);
  }
  return { ...request, grantedRoles, ...(starts !== undefined && { starts }) };
}

export function moveTo(request: AccessRequest, state: Verdict | "REVOKED", { reason, time }: Action): AccessRequest {
  return { ...request, state, resolveReason: reason, ...(state !== "APPROVED" && { closed: time }) };
}
