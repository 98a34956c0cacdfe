import { deleteAbandonedUploads } from "./bundle_content.ts";
import { type Database, under } from "./database.ts";
import type { Locks } from "./locks.ts";
import type { Requests } from "./requests.ts";
import type { Sessions } from "./sessions.ts";

interface Parts {
  readonly database: Database;
  readonly locks: Locks;
  readonly requests: Requests;
  readonly sessions: Sessions;
}

/** A lock stays this long past its end, so that an instance whose clock is ahead does not lift it early for all. */
const CLOCK_MARGIN = 60_000;

/** Deletes what has run out or is past retention. Any number of instances may do so at once. */
export async function sweep(
  { database, locks, requests, sessions }: Parts,
  { now, retention }: { now: number; retention: number },
): Promise<void> {
  await locks.deleteExpired(now - CLOCK_MARGIN);
  await deleteAbandonedUploads(database, now);
  const cutoff = now - retention;
  if (cutoff <= 0) return;
  for (const stream of ["traffic", "control"]) {
    await database.deleteRange({ ...under(["audit", stream]), end: ["audit", stream, cutoff] });
  }
  await sessions.deleteEnded(cutoff);
  while (await requests.deleteClosed(cutoff) > 0);
}
