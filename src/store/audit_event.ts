import { Buffer } from "node:buffer";

/** An event as its source describes it. Fields that are undefined are left out. */
export interface AuditInput {
  readonly event: string;
  readonly user?: string;
  readonly [field: string]: unknown;
}

export interface AuditEvent extends AuditInput {
  /** RFC 3339, with milliseconds. */
  readonly time: string;
  /** Shaped like a UUID. Within one process, later events have greater ones. */
  readonly uid: string;
}

/** A longer event is kept with its longest fields cut short, and `truncated: true`. */
export const MAX_EVENT_BYTES = 56_000;

// A random prefix and a counter cost far less than a random UUID each time, and keep events in order.
const UID_PREFIX = crypto.randomUUID().slice(0, 24);
const UID_ENDINGS = Array.from({ length: 256 }, (_, byte) => `${byte.toString(16).padStart(2, "0")}",`);
let count = 0;
let openingTime = NaN;
let opening = "";

/** The event as one line of JSON, with its `time` and `uid` first. */
export function stamp(input: AuditInput, now: number): string {
  const low = count % 256;
  if (now !== openingTime || low === 0) {
    const high = ((count - low) / 256).toString(16).padStart(10, "0");
    opening = `{"time":"${new Date(now).toISOString()}","uid":"${UID_PREFIX}${high}`;
    openingTime = now;
  }
  count++;
  if (input.time !== undefined || input.uid !== undefined) input = { ...input, time: undefined, uid: undefined };
  let json = JSON.stringify(input);
  if (json.length > MAX_EVENT_BYTES / 3) json = shorten(input, json);
  return opening + UID_ENDINGS[low] + json.slice(1);
}

function shorten(input: AuditInput, json: string): string {
  for (let longest = 8192; Buffer.byteLength(json) > MAX_EVENT_BYTES; longest /= 2) {
    if (longest < 256) return JSON.stringify({ event: input.event.slice(0, 256), truncated: true });
    const fields = Object.entries(input).map(([name, value]) => [name, cut(value, longest)]);
    json = JSON.stringify({ ...Object.fromEntries(fields), truncated: true });
  }
  return json;
}

/** A value of the same type whose JSON is no longer than about `longest`. */
function cut(value: unknown, longest: number): unknown {
  if (typeof value === "string") return value.length > longest ? `${value.slice(0, longest)}…` : value;
  if (typeof value !== "object" || value === null) return value;
  let room = longest;
  const fits = (item: unknown): boolean => (room -= JSON.stringify(item ?? null).length + 1) >= 0;
  return Array.isArray(value)
    ? value.map((item) => cut(item, longest / 2)).filter(fits)
    : Object.fromEntries(Object.entries(value).filter(fits));
}
