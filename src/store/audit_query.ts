import { MAX_BATCH_SPAN, streamOf } from "./audit_batch.ts";
import type { AuditEvent } from "./audit_event.ts";
import { inflate } from "./codec.ts";
import type { Database, Entry } from "./database.ts";
import type { AuditStream, Value } from "./layout.ts";
import { cursorAt, limitOf, newestFirst, type Page, type PageQuery, type Position, positionOf } from "./page.ts";
import { pause } from "./timing.ts";

export interface AuditFilter {
  /** Whom the event is about, or who reviewed or resolved a request. */
  readonly user?: string;
  readonly event?: string;
  /** The event's `kubernetes_cluster`. */
  readonly cluster?: string;
}

export interface AuditQuery extends AuditFilter, PageQuery {
  /** Both ends are included. */
  readonly since?: number;
  readonly until?: number;
  /** What fails this leaves no trace in the page, not even in its cursor. */
  readonly where?: (event: AuditEvent) => boolean;
}

interface Found {
  readonly position: Position;
  readonly event: AuditEvent;
}

/** One call reads about this much text, or this many batches, and then hands back a cursor. */
const MAX_CHARACTERS = 64 * 1024 * 1024;
const MAX_BATCHES = 5000;
const CHARACTERS_BETWEEN_PAUSES = 512 * 1024;
/** Sorts after every uid. */
const LAST_UID = "~";

export async function queryEvents(database: Database, query: AuditQuery): Promise<Page<AuditEvent>> {
  const limit = limitOf(query);
  const { since = 0, until = Number.MAX_SAFE_INTEGER - 2 * MAX_BATCH_SPAN } = query;
  const cursor = positionOf(query);
  const before: Position = cursor && cursor[0] <= until ? cursor : [until, LAST_UID];
  if (since > before[0]) return { items: [], next: null };

  let found: Found[] = [];
  let [characters, batches, sincePause] = [0, 0, 0];
  const streams: AuditStream[] = query.event ? [streamOf(query.event)] : ["traffic", "control"];
  for await (const batch of newestBatches(database, streams, [since, before[0] + MAX_BATCH_SPAN + 1])) {
    // Batches overlap in time, so an event's place is certain only once every batch left is older than it.
    const unread = lastOf(batch);
    if (found.length > limit && found[limit - 1].position[0] > unread) break;
    if (characters > MAX_CHARACTERS || batches > MAX_BATCHES) {
      const certain = found.filter(({ position }) => position[0] > unread);
      return pageOf(certain, limit, [unread, LAST_UID]);
    }
    const text = inflate(batch.value as Uint8Array);
    for (const event of eventsIn(text, query)) {
      const position: Position = [Date.parse(event.time), event.uid];
      const isInRange = position[0] >= since && newestFirst(before, position) < 0;
      if (isInRange && (query.where?.(event) ?? true)) found.push({ position, event });
    }
    found = found.sort((a, b) => newestFirst(a.position, b.position)).slice(0, limit + 1);
    // Work counts only past the cursor, so that every call moves on.
    if (unread < before[0]) [characters, batches] = [characters + text.length, batches + 1];
    sincePause += text.length;
    if (sincePause > CHARACTERS_BETWEEN_PAUSES) sincePause = await pause(0).then(() => 0);
  }
  return pageOf(found, limit);
}

/** The matching events of a batch, in the order in which they were recorded. */
export function eventsOf(batch: Value, filter: AuditFilter): AuditEvent[] {
  return eventsIn(inflate(batch as Uint8Array), filter);
}

function eventsIn(text: string, { user, event, cluster }: AuditFilter): AuditEvent[] {
  // Looking for the text first spares parsing nearly every line that does not match.
  const needles = [user, event, cluster].filter((value) => value).map((value) => JSON.stringify(value));
  const mayMatch = (text: string): boolean => needles.every((needle) => text.includes(needle));
  if (!mayMatch(text)) return [];
  return text.split("\n").filter(mayMatch).map((line): AuditEvent => JSON.parse(line)).filter((found) =>
    (!user || found.user === user || found.reviewer === user || found.updated_by === user) &&
    (!event || found.event === event) &&
    (!cluster || found.kubernetes_cluster === cluster)
  );
}

function pageOf(found: readonly Found[], limit: number, resume?: Position): Page<AuditEvent> {
  const next = found.length > limit ? found[limit - 1].position : resume;
  return { items: found.slice(0, limit).map(({ event }) => event), next: next ? cursorAt(next) : null };
}

async function* newestBatches(
  database: Database,
  streams: readonly AuditStream[],
  [start, end]: readonly [number, number],
): AsyncGenerator<Entry> {
  const scans = streams.map((stream) =>
    database.scan({ start: ["audit", stream, start], end: ["audit", stream, end] }, { batch: 50, reverse: true })
  );
  const heads: (Entry | undefined)[] = await Promise.all(scans.map(async (scan) => (await scan.next()).value));
  while (heads.some((head) => head)) {
    const newest = lastOf(heads[1]) > lastOf(heads[0]) ? 1 : 0;
    yield heads[newest]!;
    heads[newest] = (await scans[newest].next()).value;
  }
}

function lastOf(batch: Entry | undefined): number {
  return batch ? batch.key[2] as number : -Infinity;
}
