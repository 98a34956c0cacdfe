import { quote } from "../kube/status.ts";
import type { Bundle } from "../policy/bundle_model.ts";
import type { User } from "../policy/model.ts";
import { nearest } from "../policy/nearest.ts";
import { type AskedTimes, setClocks } from "./clocks.ts";
import { RequestError } from "./errors.ts";
import { checkRecordSize, MAX_REVIEWERS, readReason } from "./limits.ts";
import type { AccessRequest } from "./model.ts";
import { applyMonitoringRules } from "./monitoring.ts";
import { describeRequester } from "./opens.ts";
import { sortedSet } from "./pairs.ts";
import { refuseReservedName } from "./people.ts";
import { type Requester, requesterOf } from "./requestable.ts";
import { chooseRoles, readResources } from "./resource_roles.ts";
import { annotationsFor, needsReason, suggestedReviewersOf, thresholdsFor } from "./terms.ts";

export const REASON_REQUIRED = "request reason must be specified (required by static role configuration)";

export interface Creation {
  readonly bundle: Bundle;
  /** The deployment's site, for clusters that name none. */
  readonly site: string;
  /** With standing roles only. */
  readonly user: User;
  readonly id: string;
  readonly now: number;
}

export interface Ask extends AskedTimes {
  /** Exactly `["*"]` asks for every role that may be requested. */
  readonly roles?: readonly string[];
  readonly resources?: readonly string[];
  readonly reason?: string;
  readonly suggestedReviewers?: readonly string[];
}

/** A new request, with any automatic review already applied. Throws `RequestError`. */
export function createRequest({ bundle, site, user, id, now }: Creation, ask: Ask): AccessRequest {
  refuseReservedName(user.name);
  const requester = requesterOf(bundle, user);
  const reason = readReason(ask.reason);
  const resources = readResources(bundle, site, ask.resources ?? []);
  const named = sortedSet(ask.roles ?? []);
  const roles = resources.length > 0
    ? chooseRoles(requester, resources, named).map((role) => role.name)
    : expandRoles(requester, named);
  if (reason === "" && needsReason(requester, roles)) throw new RequestError("reason_required", REASON_REQUIRED);

  const request: AccessRequest = {
    format: 1,
    id,
    user: user.name,
    roles,
    resources: resources.map(({ text }) => text),
    reason,
    annotations: annotationsFor(requester, roles, resources.length > 0),
    suggestedReviewers: readReviewers(ask.suggestedReviewers) ?? suggestedReviewersOf(requester),
    ...describeRequester(bundle, user, roles),
    notify: [],
    ...thresholdsFor(requester, roles),
    ...setClocks(requester, roles, ask, now),
    state: "PENDING",
    grantedRoles: roles,
    reviews: [],
    resolutions: [],
    resolveReason: "",
  };
  return checkRecordSize(applyMonitoringRules(request, { bundle, user, resources }), "created");
}

function expandRoles(requester: Requester, named: readonly string[]): readonly string[] {
  if (named.length === 0) throw new RequestError("invalid", "A request must name roles or resources");
  const requestable = (): string[] => requester.requestable.map((role) => role.name);
  if (named.length === 1 && named[0] === "*") {
    if (requester.requestable.length === 0) throw new RequestError("refused", "There is no role that you may request");
    return requestable();
  }
  // An unknown role is refused in the same words, so that names cannot be probed.
  const refused = named.find((name) => !requester.mayRequest(name));
  if (refused === undefined) return named;
  const near = nearest(refused, requestable());
  const hint = near === undefined ? "" : `. Did you mean ${quote(near)}?`;
  throw new RequestError("refused", `User ${quote(requester.user.name)} cannot request role ${quote(refused)}${hint}`);
}

function readReviewers(named: readonly string[] = []): string[] | undefined {
  const reviewers = sortedSet(named.map((name) => name.trim())).filter((name) => name !== "");
  if (reviewers.length > MAX_REVIEWERS) {
    throw new RequestError("invalid", `Too many suggested reviewers: a request holds at most ${MAX_REVIEWERS}`);
  }
  return reviewers.length > 0 ? reviewers : undefined;
}
