/** What integrations are told of a request. Notices wait in the store, so this form must stay readable. */

import { formatDuration } from "../policy/duration.ts";
import { statesToAnnounce } from "./history.ts";
import type { AccessRequest, RequestState } from "./model.ts";
import { toRecord } from "./pairs.ts";

const EVENTS = {
  PENDING: "access_request.created",
  APPROVED: "access_request.approved",
  DENIED: "access_request.denied",
  REVOKED: "access_request.revoked",
  EXPIRED: "access_request.expired",
} as const;

export interface Notice {
  readonly event: typeof EVENTS[RequestState];
  readonly recipients: readonly string[];
  readonly request: {
    readonly id: string;
    readonly user: string;
    readonly state: RequestState;
    readonly roles: readonly string[];
    readonly granted_roles?: readonly string[];
    readonly resources: readonly string[];
    readonly reason: string;
    readonly annotations: Readonly<Record<string, readonly string[]>>;
    readonly suggested_reviewers: readonly string[];
    readonly created: string;
    readonly expires: string;
    readonly duration: string;
    /** Whoever brought the request to this state. */
    readonly resolved_by?: string;
    readonly resolve_reason?: string;
  };
}

export function noticesBetween(
  before: AccessRequest | undefined,
  after: AccessRequest,
): { integration: string; payload: Notice }[] {
  return statesToAnnounce(before, after).flatMap((state) =>
    after.notify.map(({ integration, recipients }) => (
      { integration, payload: { event: EVENTS[state], recipients, request: describe(after, state) } }
    ))
  );
}

function describe(request: AccessRequest, state: RequestState): Notice["request"] {
  const { id, user, roles, resources, reason, created, ends } = request;
  const decisive = request.revocation ?? request.resolutions.at(-1) ?? request.reviews.at(-1);
  const isResolved = state !== "PENDING" && state !== "EXPIRED";
  return {
    id,
    user,
    state,
    roles,
    ...(state === "APPROVED" && { granted_roles: request.grantedRoles }),
    resources,
    reason,
    annotations: toRecord(request.annotations),
    suggested_reviewers: request.suggestedReviewers,
    created: new Date(created).toISOString(),
    expires: new Date(ends).toISOString(),
    duration: formatDuration(ends - created),
    ...(isResolved && { resolved_by: decisive?.author, resolve_reason: request.resolveReason }),
  };
}
