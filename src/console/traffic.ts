/** Counting allowed and refused cluster requests over time, for the audit page's plot. */
import { listEventsRoute } from "../api/admin/audit.ts";
import { MAX_PAGE_SIZE, toTimestamp } from "../api/schemas.ts";
import { DAY, HOUR, MINUTE, SECOND } from "../policy/duration.ts";
import { call, type Visit } from "./visit.ts";

const MOST_CALLS = 20;
const MOST_BARS = 75;
const STEPS = [SECOND, 5 * SECOND, 15 * SECOND, MINUTE, 5 * MINUTE, 30 * MINUTE, HOUR, 3 * HOUR, 12 * HOUR, DAY];

export interface Span {
  readonly since: number;
  readonly until: number;
}

export interface Bar extends Span {
  allowed: number;
  refused: number;
}

export interface Traffic {
  readonly bars: readonly Bar[];
  readonly step: number;
  /** There were too many to count, so the bars cover only the newest. */
  readonly isPartial: boolean;
}

export async function trafficOf(
  visit: Visit,
  filter: { user?: string; cluster?: string },
  span: Span,
): Promise<Traffic> {
  const times = { since: toTimestamp(span.since), until: toTimestamp(span.until) };
  const query = { ...filter, ...times, event: "kube.request", limit: MAX_PAGE_SIZE };
  const requests: { time: number; allow: boolean }[] = [];
  let cursor: string | undefined;
  for (let calls = 0; calls === 0 || (cursor && calls < MOST_CALLS && !visit.signal.aborted); calls++) {
    const { items, next } = await call(visit, listEventsRoute, { query: { ...query, cursor } });
    requests.push(...items.map(({ time, allow }) => ({ time: Date.parse(time), allow: allow === true })));
    cursor = next ?? undefined;
  }
  const isPartial = cursor !== undefined;
  // What was not read must not look like a quiet time.
  const since = isPartial ? requests.at(-1)?.time ?? span.until : span.since;
  return { ...barsOf(requests, { since, until: span.until }), isPartial };
}

/** Bars begin on round times. Every request must lie within the span. */
export function barsOf(
  requests: readonly { time: number; allow: boolean }[],
  { since, until }: Span,
): Omit<Traffic, "isPartial"> {
  const least = (until - since) / MOST_BARS;
  const step = STEPS.find((step) => step >= least) ?? Math.ceil(least / DAY) * DAY;
  const first = Math.floor(since / step) * step;
  const bars = Array.from({ length: Math.floor((until - first) / step) + 1 }, (_, index): Bar => (
    { since: first + index * step, until: first + (index + 1) * step, allowed: 0, refused: 0 }
  ));
  for (const { time, allow } of requests) bars[Math.floor((time - first) / step)][allow ? "allowed" : "refused"]++;
  return { bars, step };
}
