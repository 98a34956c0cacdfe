import { Buffer } from "node:buffer";
import { type Database, type Entry, under } from "./database.ts";
import { StoreInputError } from "./errors.ts";
import { isId, type Key } from "./layout.ts";

export interface PageQuery {
  readonly limit?: number;
  readonly cursor?: string | null;
}

/** A filtered page may be short, or empty, while `next` is not null: one call does a bounded amount of work. */
export interface Page<T> {
  readonly items: T[];
  readonly next: string | null;
}

/** A place in a list that is ordered by a number, mostly a time, and then by an ID. */
export type Position = readonly [order: number, id: string];

const DEFAULT_LIMIT = 100;
const MAX_LIMIT = 5000;
/** What one page may read: entries of its index, and records. */
const MAX_SCANNED = 20_000;
const MAX_LOADED = 2000;
const LARGEST_BATCH = 500;

export function limitOf({ limit = DEFAULT_LIMIT }: PageQuery): number {
  if (Number.isInteger(limit) && limit >= 1) return Math.min(limit, MAX_LIMIT);
  throw new StoreInputError("bad_value", `Cannot list: the limit must be a whole number from 1 up, not ${limit}`);
}

export function cursorAt(position: Position): string {
  return Buffer.from(JSON.stringify(position)).toString("base64url");
}

export function positionOf({ cursor }: PageQuery): Position | undefined {
  if (!cursor) return undefined;
  try {
    const [order, id] = JSON.parse(Buffer.from(cursor, "base64url").toString());
    if (Number.isSafeInteger(order) && order >= 0 && typeof id === "string" && isId(id)) return [order, id];
  } catch {
    // Refused below.
  }
  throw new StoreInputError("bad_cursor", "Cannot list: the cursor is not one that this list gave");
}

export function newestFirst(a: Position, b: Position): number {
  return b[0] - a[0] || (a[1] < b[1] ? 1 : a[1] > b[1] ? -1 : 0);
}

interface Index<T> {
  readonly prefix: Key;
  /** False for an entry whose record need not be read. */
  readonly mayMatch?: (entry: Entry) => boolean;
  /** Gives nothing for an ID to leave out. */
  readonly load: (ids: string[]) => Promise<(T | undefined)[]>;
}

/** Pages backwards through an index whose keys end in a position. */
export async function pageOfIndex<T>(
  database: Database,
  query: PageQuery,
  { prefix, mayMatch = () => true, load }: Index<T>,
): Promise<Page<T>> {
  const limit = limitOf(query);
  const atOnce = Math.min(Math.max(limit + 1, 20), 200);
  const positionIn = ({ key }: Entry): Position => key.slice(-2) as unknown as Position;
  const items: T[] = [];
  let position = positionOf(query);
  let lastShown: Position | undefined;
  let [scanned, loaded] = [0, 0];
  while (scanned < MAX_SCANNED && loaded < MAX_LOADED) {
    const range = position ? { ...under(prefix), end: [...prefix, ...position] } : under(prefix);
    const batch = scanned === 0 ? atOnce : LARGEST_BATCH;
    const entries = await database.list(range, { limit: batch, reverse: true });
    const candidates = entries.filter(mayMatch).map(positionIn);
    for (let at = 0; at < candidates.length; at += atOnce) {
      const records = await load(candidates.slice(at, at + atOnce).map(([, id]) => id));
      for (const [index, record] of records.entries()) {
        if (record === undefined) continue;
        // A cursor can be read, so that of a full page names an item that was shown.
        if (items.length === limit) return { items, next: cursorAt(lastShown!) };
        items.push(record);
        lastShown = candidates[at + index];
      }
    }
    if (entries.length < batch) return { items, next: null };
    position = positionIn(entries[batch - 1]);
    [scanned, loaded] = [scanned + batch, loaded + candidates.length];
  }
  return { items, next: cursorAt(items.length === limit ? lastShown! : position!) };
}
