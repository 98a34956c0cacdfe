import type { Log } from "../config/log.ts";
import { Audit, FLUSH_INTERVAL } from "./audit.ts";
import { AuditCopy } from "./audit_copy.ts";
import { backUp, type BackupSummary } from "./backup.ts";
import { Bundles } from "./bundles.ts";
import { connect, type StoreLocation } from "./connect.ts";
import { CALL_DEADLINE, type Database, unavailable } from "./database.ts";
import { StoreUnavailableError } from "./errors.ts";
import { type ChangeListener, Follower } from "./follower.ts";
import { ensureHead, type Head } from "./head.ts";
import { Locks } from "./locks.ts";
import { sweep } from "./maintenance.ts";
import { storeMemo } from "./memo.ts";
import { Outbox } from "./outbox.ts";
import { Requests } from "./requests.ts";
import { SESSION_LEASE, Sessions } from "./sessions.ts";
import { SigningKeys } from "./signing_keys.ts";
import type { Snapshot } from "./snapshot.ts";
import { Tickets } from "./tickets.ts";
import { DAY, pause, repeat } from "./timing.ts";
import { Writer } from "./writer.ts";

export interface StoreOptions extends StoreLocation {
  /** `file` gets a copy of every event, and `-` is stdout. `retention` also covers ended requests and sessions. */
  readonly audit?: { readonly file?: string; readonly retention?: number };
  readonly log?: Log;
  /** False for a command that does one thing and ends: nothing is then followed, flushed on a timer, or swept. */
  readonly background?: boolean;
}

export interface StoreStats {
  readonly revision: number;
  readonly fresh: boolean;
  /** Milliseconds since the store last confirmed the snapshot. */
  readonly age: number;
  /** Why the store cannot be used now. */
  readonly problem?: string;
  readonly callsInFlight: number;
  readonly locks: number;
  readonly grants: number;
  readonly auditWaiting: number;
  readonly auditLost: number;
  /** Events that are missing from the audit file. */
  readonly auditCopyLost: number;
}

const DEFAULT_RETENTION = 90 * DAY;
const SWEEP_INTERVAL = 60_000;
const SILENT: Log = { debug() {}, info() {}, warn() {}, error() {} };

/** Opens the store, first making it if it is empty. The snapshot is complete when this returns. */
export async function openStore(options: StoreOptions): Promise<Store> {
  return await openStoreOn(await connect(options), options);
}

/** The store takes over `database`, and closes it. */
export async function openStoreOn(database: Database, options: StoreOptions): Promise<Store> {
  const { audit: { file } = {}, log = SILENT } = options;
  try {
    const copy = file === undefined ? undefined : await AuditCopy.open(file, log);
    const follower = new Follower(database, { head: await recognize(database, options), log });
    await follower.refresh();
    await follower.loadBundle();
    // Compiling may have taken longer than a snapshot stays fresh.
    await follower.refresh();
    return new Store(database, { ...options, log, follower, copy });
  } catch (error) {
    database.close();
    throw error;
  }
}

async function recognize(database: Database, location: StoreLocation): Promise<Head> {
  const memo = storeMemo(location);
  const known = await memo?.read();
  const advice = `Restore it from a backup, or delete ${memo?.path} to start over`;
  const head = await ensureHead(database, known && `it is empty, but this instance has used it before. ${advice}`);
  if (known && known !== head.store) throw unavailable(`it is not the one that this instance used before. ${advice}`);
  if (!known) await memo?.write(head.store);
  return head;
}

/** All that Postern keeps. A call that needs the store throws `StoreUnavailableError` in an outage. */
export class Store {
  readonly bundles: Bundles;
  readonly locks: Locks;
  readonly keys: SigningKeys;
  readonly requests: Requests;
  readonly outbox: Outbox;
  readonly audit: Audit;
  readonly sessions: Sessions;
  readonly tickets: Tickets;
  readonly #database: Database;
  readonly #follower: Follower;
  readonly #log: Log;
  readonly #copy?: AuditCopy;
  readonly #retention: number;
  readonly #stop = new AbortController();
  readonly #background: Promise<unknown>;
  #closing?: Promise<void>;

  constructor(database: Database, options: StoreOptions & { log: Log; follower: Follower; copy?: AuditCopy }) {
    const { follower, log, copy, dataDir } = options;
    const writer = new Writer(database, { follower, copy });
    this.#database = database;
    this.#follower = follower;
    this.#log = log;
    this.#copy = copy;
    this.#retention = options.audit?.retention ?? DEFAULT_RETENTION;
    this.bundles = new Bundles(database, { writer, follower, dataDir });
    this.locks = new Locks(database, { writer, follower });
    this.keys = new SigningKeys(database, writer);
    this.requests = new Requests(database, writer);
    this.outbox = new Outbox(database);
    this.audit = new Audit(database, { log, copy });
    this.sessions = new Sessions(database, this.audit);
    this.tickets = new Tickets(database);
    this.#background = options.background === false ? Promise.resolve() : this.#work(this.#stop.signal);
  }

  get snapshot(): Snapshot {
    return this.#follower.snapshot;
  }

  /** Whether the store has confirmed the snapshot within the last five seconds. */
  isFresh(): boolean {
    return this.#follower.isFresh();
  }

  /** Calls `listener` with each new snapshot. The result ends that. */
  onChange(listener: ChangeListener): () => void {
    return this.#follower.onChange(listener);
  }

  /** Brings the snapshot up to date now, without waiting for the next poll. */
  async refresh(): Promise<void> {
    await this.#follower.refresh();
    await this.#follower.loadBundle();
  }

  /** Deletes what has run out or is past retention. It also runs by itself, once a minute. */
  sweep(now: number = Date.now()): Promise<void> {
    const { locks, requests, sessions } = this;
    return sweep({ database: this.#database, locks, requests, sessions }, { now, retention: this.#retention });
  }

  /** The file holds the signing keys, so only its owner may read it. */
  async backup(path: string): Promise<BackupSummary> {
    await this.audit.flush();
    return await backUp(this.#database, this.#follower, path);
  }

  stats(): StoreStats {
    return {
      revision: this.snapshot.revision,
      fresh: this.isFresh(),
      age: this.#follower.age,
      problem: this.#follower.problem,
      callsInFlight: this.#database.callsInFlight,
      locks: this.snapshot.locks.length,
      grants: this.#follower.grantCount,
      auditWaiting: this.audit.waiting,
      auditLost: this.audit.lost,
      auditCopyLost: this.#copy?.lost ?? 0,
    };
  }

  /** Stores what is waiting, and logs how much is lost if it cannot. Never rejects. */
  close(): Promise<void> {
    return this.#closing ??= this.#close();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.close();
  }

  async #close(): Promise<void> {
    this.#stop.abort();
    this.sessions.endAll("the gateway shut down");
    await Promise.allSettled([this.audit.flush(), this.sessions.flush()]);
    // The first flush may have ended by recording that events were dropped.
    await this.audit.flush().catch((error: unknown) => {
      if (this.audit.waiting > 0) this.#log.error("audit events were dropped", { count: this.audit.waiting, error });
    });
    this.#database.close();
    const patience = new AbortController();
    await Promise.race([Promise.all([this.#copy?.flush(), this.#background]), pause(CALL_DEADLINE, patience.signal)]);
    patience.abort();
  }

  #work(signal: AbortSignal): Promise<unknown> {
    const onError = (error: unknown): void => {
      // The follower reports an outage, once.
      if (!(error instanceof StoreUnavailableError)) this.#log.error("store upkeep failed", { error });
    };
    let lastOutage = -Infinity;
    const endOrphans = async (): Promise<void> => {
      // After an outage every lease has lapsed, and its holder needs time to renew it.
      if (!this.isFresh()) lastOutage = performance.now();
      if (performance.now() - lastOutage > SESSION_LEASE) await this.sessions.endOrphans(Date.now());
    };
    return Promise.all([
      this.#follower.follow(signal),
      repeat(() => this.audit.flush(), { every: FLUSH_INTERVAL, signal, onError }),
      repeat(() => this.sessions.flush(), { every: FLUSH_INTERVAL, signal, onError }),
      repeat(endOrphans, { every: SESSION_LEASE / 3, signal, onError }),
      repeat(() => this.sweep(), { every: SWEEP_INTERVAL, signal, onError }),
    ]);
  }
}
