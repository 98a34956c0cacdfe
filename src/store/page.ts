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
const MAX_EXAMINED = 5000;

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

/** Pages backwards through an index whose keys end in a position. `load` gives nothing for an ID to leave out. */
export async function pageOfIndex<T>(
  database: Database,
  query: PageQuery,
  { prefix, load }: { prefix: Key; load: (ids: string[]) => Promise<(T | undefined)[]> },
): Promise<Page<T>> {
  const limit = limitOf(query);
  const batch = Math.min(Math.max(limit + 1, 20), 200);
  const positionIn = ({ key }: Entry): Position => key.slice(-2) as unknown as Position;
  const items: T[] = [];
  let position = positionOf(query);
  for (let examined = 0; examined < MAX_EXAMINED; examined += batch) {
    const range = position ? { ...under(prefix), end: [...prefix, ...position] } : under(prefix);
    const entries = await database.list(range, { limit: batch, reverse: true });
    const loaded = await load(entries.map((entry) => positionIn(entry)[1]));
    for (const [index, item] of loaded.entries()) {
      if (item !== undefined && items.length === limit) return { items, next: cursorAt(position!) };
      if (item !== undefined) items.push(item);
      position = positionIn(entries[index]);
    }
    if (entries.length < batch) return { items, next: null };
  }
  return { items, next: cursorAt(position!) };
}
