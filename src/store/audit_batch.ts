import { deflate, MAX_VALUE_BYTES } from "./codec.ts";
import type { Write } from "./database.ts";
import { type AuditStream, type Key, KEYS } from "./layout.ts";
import { HOUR } from "./timing.ts";

export interface Batch {
  readonly key: Key;
  readonly value: Uint8Array;
  readonly events: number;
}

/** No event is older than its batch's key says by more than this. Queries rely on it. */
export const MAX_BATCH_SPAN = 1000;
export const FEED_KEPT_FOR = HOUR;

/** Cluster requests are kept apart, so that a search for any other event need not read through them. */
export function streamOf(event: string): AuditStream {
  return event === "kube.request" ? "traffic" : "control";
}

export function batchesOf(lines: readonly string[], place: { stream: AuditStream; last: number }): Batch[] {
  if (lines.length === 0) return [];
  const value = deflate(lines.join("\n"));
  if (value.length <= MAX_VALUE_BYTES || lines.length === 1) {
    return [{ key: KEYS.audit(place.stream, place.last, crypto.randomUUID()), value, events: lines.length }];
  }
  const half = lines.length >> 1;
  return [...batchesOf(lines.slice(0, half), place), ...batchesOf(lines.slice(half), place)];
}

/** What lets a follower find batches in the order of their arrival, however late that is. */
export function feedWrites(
  batches: readonly Batch[],
  { writer, sequence }: { writer: string; sequence: number },
): Write[] {
  if (batches.length === 0) return [];
  const expireIn = FEED_KEPT_FOR;
  return [
    { key: KEYS.auditFeed(writer, sequence), value: JSON.stringify(batches.map(({ key }) => key)), expireIn },
    { key: KEYS.auditWriter(writer), value: "null", expireIn },
    { key: KEYS.auditMark, value: "null" },
  ];
}
