import { FEED_KEPT_FOR } from "./audit_batch.ts";
import type { AuditEvent } from "./audit_event.ts";
import { type AuditFilter, eventsOf } from "./audit_query.ts";
import { parse } from "./codec.ts";
import { type Database, type Entry, under } from "./database.ts";
import { StoreInputError } from "./errors.ts";
import { type Key, KEYS } from "./layout.ts";
import { cursorAt, positionOf } from "./page.ts";

export interface AuditFeed {
  readonly items: AuditEvent[];
  /** Where the next call goes on. */
  readonly cursor: string;
  /** More has arrived already, so the next call need not wait. */
  readonly more: boolean;
}

const MAX_EVENTS = 2000;
const MAX_BATCHES = 100;
const BEFORE_ALL = "0";

/** Versionstamps grow in the order of commits, so a cursor made of one depends on no instance's clock. */
export async function followEvents(
  database: Database,
  query: AuditFilter & { readonly cursor?: string | null },
): Promise<AuditFeed> {
  const now = Date.now();
  const position = positionOf(query);
  const latest = (await database.get(KEYS.auditMark))?.versionstamp ?? BEFORE_ALL;
  const items: AuditEvent[] = [];
  if (position && position[1] < latest) {
    const [caughtUpAt, seen] = position;
    if (now - caughtUpAt > FEED_KEPT_FOR) {
      throw new StoreInputError("bad_cursor", "Cannot follow the audit trail: the cursor is more than an hour behind");
    }
    let batches = 0;
    for (const { value, versionstamp } of await writesBetween(database, seen, latest)) {
      for (const batch of await database.getMany(parse<Key[]>(value))) {
        if (batch) items.push(...eventsOf(batch.value, query));
        batches++;
      }
      if (versionstamp < latest && (items.length >= MAX_EVENTS || batches >= MAX_BATCHES)) {
        return { items, cursor: cursorAt([caughtUpAt, versionstamp]), more: true };
      }
    }
  }
  return { items, cursor: cursorAt([now, latest]), more: false };
}

async function writesBetween(database: Database, seen: string, latest: string): Promise<Entry[]> {
  const writes: Entry[] = [];
  for await (const writer of database.scan(under(["audit_writer"]))) {
    if (writer.versionstamp <= seen) continue;
    for await (const write of database.scan(under(["audit_feed", writer.key[1]]), { batch: 100, reverse: true })) {
      if (write.versionstamp <= seen) break;
      if (write.versionstamp <= latest) writes.push(write);
    }
  }
  return writes.sort((a, b) => a.versionstamp < b.versionstamp ? -1 : 1);
}
