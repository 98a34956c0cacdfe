/** The audit events and the notices that follow from a change to a request. */

import { formatDuration } from "../policy/duration.ts";
import type { AccessRequest, Pairs, RequestState } from "./model.ts";
import { toRecord } from "./pairs.ts";

const CODES = {
  create: "T5000I",
  update: "T5001I",
  review: "T5002I",
  delete: "T5003I",
  search: "T5004I",
  expire: "T5005I",
} as const;

type Fields = Record<string, string | readonly string[] | Record<string, string[]> | undefined>;

/** The store adds `time` and `uid`. `user` is whoever acted, and `requester` whose request it is. */
export interface RequestEvent {
  readonly event: string;
  readonly user: string;
  readonly [field: string]: unknown;
}

export interface Occasion {
  readonly site: string;
  readonly user: string;
}

export function requestEvent(kind: keyof typeof CODES, { site, user }: Occasion, fields: Fields): RequestEvent {
  const filled = Object.entries(fields).filter(([, value]) => value !== undefined && Object.keys(value).length > 0);
  const event = `access_request.${kind}`;
  return { event, code: CODES[kind], cluster_name: site, user, ...Object.fromEntries(filled) };
}

function iso(time: number | undefined): string | undefined {
  return time === undefined ? undefined : new Date(time).toISOString();
}

/** What happened between two versions of a request, in order. With no `before`, it was created. */
export function eventsBetween(before: AccessRequest | undefined, after: AccessRequest, site: string): RequestEvent[] {
  const { id, state, user: requester, created } = after;
  const times = { expires: iso(after.ends), max_duration: formatDuration(after.ends - created) };
  const events: RequestEvent[] = [];
  const add = (kind: keyof typeof CODES, user: string, fields: Fields, annotations: Pairs = []): void => {
    events.push(requestEvent(kind, { site, user }, { id, ...fields, annotations: toRecord(annotations) }));
  };

  if (!before) {
    const { roles, reason, resources: resource_ids } = after;
    const fields = { roles, state: "PENDING", reason, resource_ids, assume_start_time: iso(after.starts), ...times };
    add("create", requester, fields, after.annotations);
  }
  for (const review of after.reviews.slice(before?.reviews.length ?? 0)) {
    const { author: reviewer, state: proposed_state, reason, roles, starts } = review;
    const fields = { requester, reviewer, proposed_state, state, reason, roles, assume_start_time: iso(starts) };
    add("review", reviewer, { ...fields, ...times }, review.annotations);
  }
  for (const decision of after.resolutions.slice(before?.resolutions.length ?? 0)) {
    const { author: updated_by, reason, roles, starts } = decision;
    const fields = { requester, updated_by, state, roles, reason, assume_start_time: iso(starts) };
    add("update", updated_by, { ...fields, expires: times.expires }, decision.annotations);
  }
  if (after.revocation && !before?.revocation) {
    const { author: updated_by, reason } = after.revocation;
    add("update", updated_by, { requester, updated_by, state, reason, expires: times.expires });
  }
  if (state === "EXPIRED" && before?.state !== "EXPIRED") {
    add("expire", requester, { expiry: iso(after.closed), previous_state: before?.state });
  }
  return events;
}

/** The states to tell integrations of. A grant that simply runs out is no news. */
export function statesToAnnounce(before: AccessRequest | undefined, after: AccessRequest): RequestState[] {
  if (!before) return after.state === "PENDING" ? ["PENDING"] : ["PENDING", after.state];
  const ranOut = before.state === "APPROVED" && after.state === "EXPIRED";
  return before.state === after.state || ranOut ? [] : [after.state];
}
