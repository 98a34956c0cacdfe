import type { Log } from "../config/log.ts";
import { type Batch, batchesOf, feedWrites, MAX_BATCH_SPAN, streamOf } from "./audit_batch.ts";
import type { AuditCopy } from "./audit_copy.ts";
import { type AuditEvent, type AuditInput, stamp } from "./audit_event.ts";
import { type AuditFeed, followEvents } from "./audit_follow.ts";
import { type AuditFilter, type AuditQuery, queryEvents } from "./audit_query.ts";
import type { Database } from "./database.ts";
import { type AuditStream, KEYS } from "./layout.ts";
import type { Page } from "./page.ts";
import { coalesce } from "./timing.ts";

interface OpenBatch {
  readonly stream: AuditStream;
  lines: string[];
  characters: number;
  first: number;
  last: number;
}

export const FLUSH_INTERVAL = 500;
const BATCH_CHARACTERS = 256 * 1024;
const BATCHES_PER_WRITE = 10;
const MAX_WAITING_BYTES = 32 * 1024 * 1024;
/** What a waiting batch takes in memory besides its bytes. */
const BATCH_OVERHEAD = 400;

/** The audit trail. Events wait in memory, compressed, until the store has taken them. */
export class Audit {
  /** Events that were dropped because too many were waiting. */
  lost = 0;
  readonly #database: Database;
  readonly #log: Log;
  readonly #copy?: AuditCopy;
  readonly #maxWaitingBytes: number;
  readonly #writer = crypto.randomUUID();
  readonly #open: Record<AuditStream, OpenBatch> = {
    traffic: { stream: "traffic", lines: [], characters: 0, first: 0, last: 0 },
    control: { stream: "control", lines: [], characters: 0, first: 0, last: 0 },
  };
  readonly #send = coalesce(() => this.#sendWaiting());
  readonly #waiting: Batch[] = [];
  #waitingBytes = 0;
  /** Sent again unchanged until the store answers, so that it is stored once whichever attempt lands. */
  #sending: Batch[] = [];
  #sequence = 0;
  #lostReported = 0;

  constructor(database: Database, options: { log: Log; copy?: AuditCopy; maxWaitingBytes?: number }) {
    this.#database = database;
    this.#log = options.log;
    this.#copy = options.copy;
    this.#maxWaitingBytes = options.maxWaitingBytes ?? MAX_WAITING_BYTES;
  }

  /** Events that the store has not taken yet. */
  get waiting(): number {
    const sealed = [...this.#sending, ...this.#waiting].reduce((sum, { events }) => sum + events, 0);
    return sealed + this.#open.traffic.lines.length + this.#open.control.lines.length;
  }

  /** Never waits for the store. */
  record(event: AuditInput): void {
    const now = Date.now();
    const open = this.#open[streamOf(event.event)];
    if (now < open.last || now - open.first > MAX_BATCH_SPAN) this.#seal(open);
    const line = stamp(event, now);
    if (open.lines.push(line) === 1) open.first = now;
    open.last = now;
    open.characters += line.length;
    if (open.characters >= BATCH_CHARACTERS) this.#seal(open);
  }

  /** Stores all that has been recorded. In an outage it rejects, and the events go on waiting. */
  flush(): Promise<void> {
    this.#seal(this.#open.traffic);
    this.#seal(this.#open.control);
    return this.#send();
  }

  /** Newest first. */
  async query(query: AuditQuery = {}): Promise<Page<AuditEvent>> {
    await this.flush();
    return await queryEvents(this.#database, query);
  }

  /** What any instance has stored since `cursor`, in the order of arrival. With no cursor, it starts from now. */
  follow(query: AuditFilter & { readonly cursor?: string | null } = {}): Promise<AuditFeed> {
    return followEvents(this.#database, query);
  }

  #seal(open: OpenBatch): void {
    const { lines } = open;
    if (lines.length === 0) return;
    open.lines = [];
    open.characters = 0;
    this.#copy?.write(lines);
    // Cluster requests are dropped first: the other events are few, and worth more.
    if (this.#waitingBytes > this.#maxWaitingBytes * (open.stream === "traffic" ? 0.9 : 1)) {
      if (this.lost === this.#lostReported) this.#log.error("audit events are being dropped", {});
      this.lost += lines.length;
      return;
    }
    for (const batch of batchesOf(lines, open)) {
      this.#waiting.push(batch);
      this.#waitingBytes += batch.value.length + BATCH_OVERHEAD;
    }
  }

  async #sendWaiting(): Promise<void> {
    // Only what is waiting now, or steady traffic would keep a flush from ever ending.
    for (let left = this.#sending.length + this.#waiting.length; left > 0;) {
      if (this.#sending.length === 0) this.#sending = this.#waiting.splice(0, BATCHES_PER_WRITE);
      const place = { writer: this.#writer, sequence: this.#sequence };
      // The check fails only if an earlier attempt has landed.
      await this.#database.commit(
        [{ key: KEYS.auditFeed(place.writer, place.sequence), versionstamp: null }],
        [...this.#sending, ...feedWrites(this.#sending, place)],
      );
      for (const { value } of this.#sending) this.#waitingBytes -= value.length + BATCH_OVERHEAD;
      left -= this.#sending.length;
      this.#sending = [];
      this.#sequence++;
    }
    if (this.lost === this.#lostReported) return;
    const count = this.lost - this.#lostReported;
    this.#lostReported = this.lost;
    this.#log.error("audit events were dropped", { count });
    this.record({ event: "audit.lost", user: "system", count });
  }
}
