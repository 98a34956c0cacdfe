import { batchesOf } from "./audit_batch.ts";
import { stamp } from "./audit_event.ts";
import { readBackupFile, writeBackupFile } from "./backup_file.ts";
import type { StoredBundle } from "./bundle_content.ts";
import { readChanges } from "./change_log.ts";
import { type Mutation, parse, sizeOf } from "./codec.ts";
import { connect, type StoreLocation } from "./connect.ts";
import { type Database, type Entry, unavailable, under } from "./database.ts";
import { StoreConflictError } from "./errors.ts";
import type { Follower } from "./follower.ts";
import { type Head, parseHead } from "./head.ts";
import { FORMAT, KEYS, TRANSIENT } from "./layout.ts";
import { storeMemo } from "./memo.ts";

export interface BackupSummary {
  readonly records: number;
}

const RECORDS_PER_WRITE = 300;
const BYTES_PER_WRITE = 600_000;

/** Writes the state as of one revision, with the audit trail and sessions, while the fleet goes on working. */
export async function backUp(database: Database, follower: Follower, path: string): Promise<BackupSummary> {
  const header = { postern_backup: FORMAT, store: follower.head.store, created: new Date().toISOString() };
  return { records: await writeBackupFile(path, { header, records: recordsOf(database, follower) }) };
}

/** A scan takes time, so what was written meanwhile follows it, and replaces what the scan saw. */
async function* recordsOf(database: Database, follower: Follower): AsyncGenerator<Mutation> {
  const readHead = async (known: Head): Promise<Head> => follower.trust(await database.get(KEYS.head), known);
  const from = await readHead(follower.head);
  for await (const kind of kindsIn(database)) {
    if (TRANSIENT.has(kind)) continue;
    yield* database.scan({ ...under([kind]), start: [kind] }, { batch: kind.startsWith("request") ? 500 : 100 });
  }
  const meanwhile = await readChanges(database, from, await readHead(from));
  if (!meanwhile) throw unavailable("it was replaced while it was being read");
  for (const mutation of meanwhile) {
    yield mutation;
    if (mutation.key[0] !== "bundle") continue;
    yield* database.scan(under(["bundle_chunk", parse<StoredBundle>(mutation.value!).upload]), { batch: 12 });
  }
}

/** The first key parts in use. */
async function* kindsIn(database: Database): AsyncGenerator<string> {
  for (let range = under([]);;) {
    const [first] = await database.list(range, { limit: 1 });
    if (typeof first?.key[0] !== "string") return;
    yield first.key[0];
    range = { ...range, start: under([first.key[0]]).end };
  }
}

/**
 * Replaces the store's content with a backup's. Nothing changes unless the file is whole and the store is empty or
 * `force` is given. Instances that are running treat the restore as an outage, and then take up the restored state.
 */
export async function restoreStore(
  location: StoreLocation,
  path: string,
  { force = false }: { force?: boolean } = {},
): Promise<BackupSummary> {
  const { header, records } = await readBackupFile(path);
  const database = await connect(location);
  try {
    const entry = await database.probe();
    const old = entry && parseHead(entry);
    if (!force) await assertEmpty(database, old);
    const head: Head = {
      format: FORMAT,
      store: old && old.revision > 0 ? old.store : header.store,
      // Far beyond any count of writes, so that no running instance sees its revision go back.
      revision: Math.max(Date.now(), (old?.revision ?? 0) + 1),
      write: crypto.randomUUID(),
    };
    const marker = await markRestoring(database, entry, head);
    for await (const kind of kindsIn(database)) {
      if (kind !== "head") await database.deleteRange({ ...under([kind]), start: [kind] });
    }
    await copyRecords(database, { path, marker });
    const now = Date.now();
    const event = stamp({ event: "store.restore", user: "system", backup_created: header.created, records }, now);
    const trace = batchesOf([event], { stream: "control", last: now });
    await database.commit([marker], [{ key: KEYS.head, value: JSON.stringify(head) }, ...trace]);
    const done = await database.probe();
    if (!done || parseHead(done).restoring) throw overtaken();
    await storeMemo(location)?.write(head.store);
    return { records };
  } finally {
    database.close();
  }
}

async function assertEmpty(database: Database, head: Head | undefined): Promise<void> {
  const kinds = await Array.fromAsync(kindsIn(database));
  if (!head?.revision && kinds.every((kind) => TRANSIENT.has(kind))) return;
  throw new StoreConflictError("not_empty", "Cannot restore: the store is not empty. Use --force to replace all of it");
}

async function markRestoring(database: Database, old: Entry | undefined, head: Head): Promise<Entry> {
  const value = JSON.stringify({ ...head, restoring: true });
  await database.commit([{ key: KEYS.head, versionstamp: old?.versionstamp ?? null }], [{ key: KEYS.head, value }]);
  const marker = await database.probe();
  if (marker?.value !== value) throw overtaken();
  return marker;
}

async function copyRecords(database: Database, { path, marker }: { path: string; marker: Entry }): Promise<void> {
  let batch: Mutation[] = [];
  let bytes = 0;
  const commit = async (): Promise<void> => {
    if (!await database.commit([marker], batch)) throw overtaken();
    [batch, bytes] = [[], 0];
  };
  await readBackupFile(path, async (record) => {
    batch.push(record);
    bytes += sizeOf(record);
    if (batch.length >= RECORDS_PER_WRITE || bytes >= BYTES_PER_WRITE) await commit();
  });
  if (batch.length > 0) await commit();
}

function overtaken(): Error {
  return unavailable("something else wrote to it during the restore. Run the restore again");
}
