import { keySizeOf, MAX_VALUE_BYTES, MAX_VALUE_CHARACTERS, type Mutation, sizeOf } from "./codec.ts";
import { messageOf, StoreInputError, StoreUnavailableError } from "./errors.ts";
import { type Key, KEYS, type Value } from "./layout.ts";
import { pause } from "./timing.ts";

export interface Entry {
  readonly key: Key;
  readonly value: Value;
  readonly versionstamp: string;
}

export interface Check {
  readonly key: Key;
  /** Null: the key must be absent. */
  readonly versionstamp: string | null;
}

export interface Write extends Mutation {
  /** The earliest time of deletion. The key can still be read after it. */
  readonly expireIn?: number;
}

/** From `start`, up to but without `end`. */
export interface Range {
  readonly start: Key;
  readonly end: Key;
}

export const CALL_DEADLINE = 3000;
const MAX_CALLS = 256;
const MAX_WAITING = 4096;
/** With this many calls given up on but still retried by the KV client, probes become rare. */
const MAX_ABANDONED_PROBES = 4;
const RARE_PROBE_INTERVAL = 30_000;
// The limits of one atomic write. A denokv server takes fewer checks than a local file does.
const MAX_CHECKS = 10;
const MAX_MUTATIONS = 1000;
const MAX_WRITE_BYTES = 800_000;
const MAX_WRITE_KEY_BYTES = 80_000;
const MAX_READ_KEYS = 10;

/** Every key that is longer than `prefix` and begins with it. */
export function under(prefix: Key): Range {
  // The empty string sorts before, and Infinity after, every key part in use.
  return { start: [...prefix, ""], end: [...prefix, Infinity] };
}

/**
 * Deno KV with a deadline on every call. The remote client retries without end and cannot be cancelled, so an outage
 * is a hang: after a missed deadline, calls are refused at once until the store answers something, however late.
 */
export class Database {
  #kv: Deno.Kv;
  readonly #reconnect?: () => Promise<Deno.Kv>;
  readonly #deadline: number;
  readonly #waiting = new Set<() => void>();
  #running = 0;
  #abandoned = 0;
  #lastProbe = 0;
  #silent = false;
  #closed = false;
  /** While set, only probes go through: the store answers, but it is not one that may be used. */
  distrust: string | undefined;

  constructor(kv: Deno.Kv, options: { reconnect?: () => Promise<Deno.Kv>; deadline?: number } = {}) {
    this.#kv = kv;
    this.#reconnect = options.reconnect;
    this.#deadline = options.deadline ?? CALL_DEADLINE;
  }

  /** Those that the KV client still holds, given up on or not. */
  get callsInFlight(): number {
    return this.#running + this.#abandoned;
  }

  get isClosed(): boolean {
    return this.#closed;
  }

  async get(key: Key): Promise<Entry | undefined> {
    return present(await this.#call(() => this.#kv.get<Value>(key)));
  }

  /** Up to ten keys are read as of one moment. */
  async getMany(keys: readonly Key[]): Promise<(Entry | undefined)[]> {
    const reads: Promise<Deno.KvEntryMaybe<Value>[]>[] = [];
    for (let at = 0; at < keys.length; at += MAX_READ_KEYS) {
      reads.push(this.#call(() => this.#kv.getMany<Value[]>(keys.slice(at, at + MAX_READ_KEYS))));
    }
    return (await Promise.all(reads)).flat().map(present);
  }

  /** At most 500 entries, as of one moment. */
  async list(range: Range, { limit, reverse = false }: { limit: number; reverse?: boolean }): Promise<Entry[]> {
    const options = { limit, batchSize: limit, reverse };
    return await this.#call(() => Array.fromAsync(this.#kv.list<Value>(range, options))) as unknown as Entry[];
  }

  /** A whole range, read in batches. */
  async *scan(range: Range, { batch = 500, reverse = false } = {}): AsyncGenerator<Entry> {
    while (true) {
      const entries = await this.list(range, { limit: batch, reverse });
      yield* entries;
      if (entries.length < batch) return;
      const last = entries[batch - 1].key;
      range = reverse ? { start: range.start, end: last } : { start: [...last, ""], end: range.end };
    }
  }

  /** One atomic write. False when a check failed, which a write that landed and was then retried also sees. */
  async commit(checks: readonly Check[], writes: readonly Write[]): Promise<boolean> {
    assertFits(checks, writes);
    const { ok } = await this.#call(() => {
      const operation = this.#kv.atomic().check(...checks);
      for (const { key, value, expireIn } of writes) {
        if (value === undefined) operation.delete(key);
        else operation.set(key, value, { expireIn });
      }
      return operation.commit();
    });
    return ok;
  }

  /** Not atomic. */
  async deleteRange(range: Range): Promise<void> {
    while (true) {
      const entries = await this.list(range, { limit: 100 });
      if (entries.length > 0) await this.commit([], entries.map(({ key }) => ({ key })));
      if (entries.length < 100) return;
    }
  }

  /** Reads the head even while other calls are refused. This is how an outage is found to be over. */
  async probe(): Promise<Entry | undefined> {
    if (this.#closed) throw unavailable("it is closed");
    if (this.#silent && this.#abandoned >= MAX_ABANDONED_PROBES) {
      if (performance.now() - this.#lastProbe < RARE_PROBE_INTERVAL) throw this.#silence();
      // A connection whose packets vanish never fails, and so would never be replaced.
      await this.#reconnect?.().then((kv) => this.#replace(kv), () => {});
    }
    this.#lastProbe = performance.now();
    return present(await this.#withDeadline(() => this.#kv.get<Value>(KEYS.head)));
  }

  /** Tells of changes to the head. It says nothing of another process that writes the same SQLite file. */
  watchHead(): ReadableStream<unknown> {
    return this.#kv.watch([KEYS.head]);
  }

  close(): void {
    if (!this.#closed) this.#kv.close();
    this.#closed = true;
  }

  #replace(kv: Deno.Kv): void {
    if (this.#closed) return kv.close();
    this.#kv.close();
    this.#kv = kv;
  }

  async #call<T>(call: () => Promise<T>): Promise<T> {
    this.#assertUsable();
    if (this.#running < MAX_CALLS) this.#running++;
    else if (this.#waiting.size < MAX_WAITING) await new Promise<void>((resolve) => this.#waiting.add(resolve));
    else throw unavailable("too many calls are waiting for it");
    try {
      this.#assertUsable();
      return await this.#withDeadline(call);
    } finally {
      const [next] = this.#waiting;
      if (this.#waiting.delete(next)) next();
      else this.#running--;
    }
  }

  #assertUsable(): void {
    if (this.#closed) throw unavailable("it is closed");
    if (this.distrust) throw unavailable(this.distrust);
    if (this.#silent) throw this.#silence();
  }

  #withDeadline<T>(call: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const answer = retryWhileLocked(call, performance.now() + this.#deadline);
      let abandoned = false;
      const abandon = (): void => {
        abandoned = this.#silent = true;
        this.#abandoned++;
        reject(this.#silence());
      };
      // Two timers, so that an answer that came while this process was busy or stopped is still heard.
      let timer = setTimeout(() => timer = setTimeout(abandon, 50), this.#deadline);
      answer.then((result) => {
        this.#silent = false;
        resolve(result);
      }, (cause: unknown) => reject(unavailable(messageOf(cause), cause))).finally(() => {
        clearTimeout(timer);
        if (abandoned) this.#abandoned--;
      });
    });
  }

  #silence(): StoreUnavailableError {
    return unavailable(`it did not answer within ${this.#deadline / 1000} s`);
  }
}

export function unavailable(reason: string, cause?: unknown): StoreUnavailableError {
  return new StoreUnavailableError(`Cannot use the store: ${reason}`, { cause });
}

/** Deno KV fails a write at once, with nothing changed, when another process is writing the same SQLite file. */
async function retryWhileLocked<T>(call: () => Promise<T>, until: number): Promise<T> {
  for (let attempt = 1;; attempt++) {
    try {
      return await call();
    } catch (error) {
      if (messageOf(error) !== "database is locked" || performance.now() > until) throw error;
      await pause(Math.random() * Math.min(attempt, 10));
    }
  }
}

function present(entry: Deno.KvEntryMaybe<Value>): Entry | undefined {
  return entry.versionstamp === null ? undefined : entry as unknown as Entry;
}

function assertFits(checks: readonly Check[], writes: readonly Write[]): void {
  if (checks.length > MAX_CHECKS) throw new TypeError(`Cannot write with ${checks.length} checks`);
  const fits = writes.length <= MAX_MUTATIONS &&
    writes.every(({ value = "" }) =>
      value.length <= (typeof value === "string" ? MAX_VALUE_CHARACTERS : MAX_VALUE_BYTES)
    ) &&
    writes.reduce((sum, write) => sum + sizeOf(write), 0) <= MAX_WRITE_BYTES &&
    writes.reduce((sum, { key }) => sum + keySizeOf(key), 0) <= MAX_WRITE_KEY_BYTES;
  if (!fits) throw new StoreInputError("too_large", "Cannot store the change: it is too large for one atomic write");
}
