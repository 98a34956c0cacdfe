import { type AuditInput, stamp } from "./audit_event.ts";
import { batchesOf, feedWrites } from "./audit_batch.ts";
import type { AuditCopy } from "./audit_copy.ts";
import { changeWrites } from "./change_log.ts";
import { type Mutation, parse } from "./codec.ts";
import { type Check, type Database, unavailable } from "./database.ts";
import { StoreConflictError } from "./errors.ts";
import type { Follower } from "./follower.ts";
import type { Head } from "./head.ts";
import { fingerprint, KEYS } from "./layout.ts";
import { DAY, pause } from "./timing.ts";

/** What a change wants done. With no mutations, nothing is written. */
export interface Plan<T> {
  /** Small, and plain JSON: a repeat is answered with it. */
  readonly result: T;
  readonly mutations?: readonly Mutation[];
  readonly events?: readonly AuditInput[];
  /** For keys that change without a new revision. */
  readonly checks?: readonly Check[];
}

/** Makes a client's repeat of a write, through any instance, get the first answer. */
export interface Idempotency {
  /** The client's key. Without one, each call is a new write. */
  readonly key: string | undefined;
  /** The kind of write and who makes it, so that keys of different users never meet. */
  readonly scope: readonly string[];
  /** What must be the same in a repeat. */
  readonly content: unknown;
}

interface Receipt<T> {
  readonly write: string;
  readonly content: string;
  readonly result: T;
}

const RECEIPTS_KEPT_FOR = DAY;
const WRITE_DEADLINE = 10_000;
const MAX_QUEUED = 2000;
const WRITES_BEFORE_YIELDING = 16;

/**
 * Changes of state, one at a time across the fleet. Each commits only if the head has not moved since before its
 * first read, so a plan may read any state and rely on it, and a write that arrives late or twice fails its check.
 */
export class Writer {
  readonly #database: Database;
  readonly #follower: Follower;
  readonly #copy?: AuditCopy;
  readonly #queue: (() => void)[] = [];
  #busy = false;
  #streak = 0;

  constructor(database: Database, { follower, copy }: { follower: Follower; copy?: AuditCopy }) {
    this.#database = database;
    this.#follower = follower;
    this.#copy = copy;
  }

  /** `plan` runs again whenever another write gets in first. An `urgent` write passes those that wait here. */
  async write<T>(
    plan: () => Plan<T> | Promise<Plan<T>>,
    { idempotency, urgent = false }: { idempotency?: Idempotency; urgent?: boolean } = {},
  ): Promise<T> {
    const deadline = performance.now() + WRITE_DEADLINE;
    if (this.#queue.length >= MAX_QUEUED && !urgent) throw unavailable("too many writes are waiting for it");
    if (this.#busy) await new Promise<void>((turn) => urgent ? this.#queue.unshift(turn) : this.#queue.push(turn));
    this.#busy = true;
    const began = performance.now();
    try {
      return await this.#write(plan, { idempotency, deadline });
    } finally {
      this.#passTurn(performance.now() - began);
    }
  }

  /** An unbroken run of writes would beat every other instance to the head, so it leaves gaps. */
  #passTurn(lastWriteTook: number): void {
    const next = (): void => {
      this.#busy = this.#queue.length > 0;
      this.#queue.shift()?.();
    };
    this.#streak = this.#queue.length > 0 ? this.#streak + 1 : 0;
    if (this.#streak % WRITES_BEFORE_YIELDING !== WRITES_BEFORE_YIELDING - 1) next();
    else setTimeout(next, Math.min(3 * lastWriteTook, 500));
  }

  async #write<T>(
    plan: () => Plan<T> | Promise<Plan<T>>,
    { idempotency, deadline }: { idempotency?: Idempotency; deadline: number },
  ): Promise<T> {
    const write = crypto.randomUUID();
    const isKeyed = idempotency?.key !== undefined;
    const receiptKey = KEYS.receipt(isKeyed ? hash([idempotency.scope, idempotency.key]) : write);
    const content = isKeyed ? hash(idempotency.content) : "";
    let lines: readonly string[] = [];
    for (let attempt = 0; performance.now() < deadline; attempt++) {
      const known = this.#follower.head;
      const [headEntry, receiptEntry] = await this.#database.getMany([KEYS.head, receiptKey]);
      const from = this.#follower.trust(headEntry, known);
      // A plan may ask the snapshot whether its author is locked, and an answer must not be ahead of this instance.
      if (this.#follower.head.revision < from.revision) await this.#follower.refresh();
      const receipt = parse<Receipt<T>>(receiptEntry?.value);
      if (receipt) {
        if (receipt.content !== content) throw keyReused();
        if (receipt.write === write) this.#copy?.write(lines);
        return receipt.result;
      }

      const { result, mutations = [], events = [], checks = [] } = await plan();
      if (mutations.length === 0) {
        // The plan may have found its work done by a write that came after the head was read.
        await this.#follower.refresh();
        return result;
      }
      const to: Head = { ...from, revision: from.revision + 1, write };
      const now = Date.now();
      lines = events.map((event) => stamp(event, now));
      const batches = batchesOf(lines, { stream: "control", last: now });
      const committed = await this.#database.commit([headEntry!, ...checks], [
        { key: KEYS.head, value: JSON.stringify(to) },
        { key: receiptKey, value: JSON.stringify({ write, content, result }), expireIn: RECEIPTS_KEPT_FOR },
        ...mutations,
        ...batches,
        ...feedWrites(batches, { writer: "state", sequence: to.revision }),
        ...changeWrites(from, to, [...mutations, ...batches]),
      ]);
      if (committed) {
        this.#copy?.write(lines);
        await this.#follower.committed(from, to, mutations);
        return result;
      }
      if (attempt > 0) await pause(Math.random() * Math.min(2 * attempt, 20));
    }
    throw unavailable("it is too busy with other writes");
  }
}

function hash(value: unknown): string {
  return fingerprint(JSON.stringify(value));
}

function keyReused(): StoreConflictError {
  return new StoreConflictError(
    "idempotency_key_reused",
    "Cannot repeat the write: this Idempotency-Key was used for a different one",
  );
}
