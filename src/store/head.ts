import { type Database, type Entry, unavailable, under } from "./database.ts";
import { StoreFormatError } from "./errors.ts";
import { FORMAT, KEYS } from "./layout.ts";

/** Which store this is and how far its state has come. */
export interface Head {
  readonly format: number;
  /** Made with the first write. */
  readonly store: string;
  readonly revision: number;
  /** Names the write that made this revision, which tells apart two histories that reached the same number. */
  readonly write: string;
  /** A restore has begun and not finished. */
  readonly restoring?: true;
}

export function parseHead({ value }: Entry): Head {
  let head: Partial<Head> | undefined;
  try {
    head = JSON.parse(value as string);
  } catch {
    // Refused below, as an unknown format.
  }
  assertFormat(head?.format, "the store");
  return head as Head;
}

export function assertFormat(format: unknown, what: string): void {
  if (format === FORMAT) return;
  throw new StoreFormatError(
    typeof format === "number" && format > FORMAT
      ? `Cannot open ${what}: it has format ${format}, and this release reads format ${FORMAT}. Upgrade Postern`
      : `Cannot open ${what}: its format is unknown, so Postern did not write it`,
  );
}

/** The head of a store that may be used. An empty one is first marked as ours, unless `ifEmpty` says why not. */
export async function ensureHead(database: Database, ifEmpty?: string): Promise<Head> {
  while (true) {
    const entry = await database.probe();
    if (entry) return usable(parseHead(entry));
    if (ifEmpty) throw unavailable(ifEmpty);
    const isEmpty = (await database.list(under([]), { limit: 1 })).length === 0;
    if (!isEmpty && !await database.probe()) assertFormat(undefined, "the store");
    const head: Head = { format: FORMAT, store: crypto.randomUUID(), revision: 0, write: crypto.randomUUID() };
    await database.commit([{ key: KEYS.head, versionstamp: null }], [{ key: KEYS.head, value: JSON.stringify(head) }]);
  }
}

export function usable(head: Head): Head {
  if (!head.restoring) return head;
  throw unavailable('a restore is running or was cut short. If it was cut short, run "postern restore --force"');
}
