import type { AuditInput } from "./audit_event.ts";
import { parse } from "./codec.ts";
import type { Database } from "./database.ts";
import { StoreInputError } from "./errors.ts";
import type { Follower } from "./follower.ts";
import { isId, KEYS } from "./layout.ts";
import { isInForce, type Lock, LOCK_FIELDS, type LockTarget } from "./lock.ts";
import { cursorAt, limitOf, newestFirst, type Page, type PageQuery, type Position, positionOf } from "./page.ts";
import type { Writer } from "./writer.ts";

export interface NewLock {
  readonly target: LockTarget;
  readonly message?: string;
  readonly expires?: number;
  readonly author: string;
  readonly idempotencyKey?: string;
  /** The lifetime that was asked for. It must be the same in a repeat, which `expires` is not. */
  readonly ttl?: number;
  /** Runs when the write's turn has come, and may throw to refuse it. */
  confirm?(): void;
}

export const MAX_LOCK_MESSAGE = 4096;
export const MAX_LOCK_TARGET = 1024;

export class Locks {
  readonly #database: Database;
  readonly #writer: Writer;
  readonly #follower: Follower;

  constructor(database: Database, { writer, follower }: { writer: Writer; follower: Follower }) {
    this.#database = database;
    this.#writer = writer;
    this.#follower = follower;
  }

  async create(options: NewLock): Promise<Lock> {
    const { target: given, message = "", expires, ttl, author, idempotencyKey: key } = options;
    const target = checkTarget(given);
    if (message.length > MAX_LOCK_MESSAGE) throw refusal(`its message is longer than ${MAX_LOCK_MESSAGE} characters`);
    // JSON would turn NaN into null, and such a lock would never be in force.
    if (expires !== undefined && Number.isNaN(new Date(expires).getTime())) throw refusal("its end is not a time");
    const lock: Lock = { id: crypto.randomUUID(), target, message, author, created: Date.now(), expires };
    const value = JSON.stringify(lock);
    return await this.#writer.write(() => {
      options.confirm?.();
      const mutations = [{ key: KEYS.lock(lock.id), value }];
      return { result: parse<Lock>(value), mutations, events: [eventOf("lock.create", lock, author)] };
    }, { urgent: true, idempotency: { key, scope: ["lock", author], content: [target, message, ttl] } });
  }

  /** Gives the lock that was removed, or nothing if there is none with this ID. `confirm` may throw to refuse. */
  remove(id: string, user: string, confirm?: (lock: Lock) => void): Promise<Lock | undefined> {
    return this.#writer.write<Lock | undefined>(async () => {
      const lock = await this.get(id);
      if (!lock) return { result: undefined };
      confirm?.(lock);
      return { result: lock, mutations: [{ key: KEYS.lock(id) }], events: [eventOf("lock.delete", lock, user)] };
    });
  }

  async get(id: string): Promise<Lock | undefined> {
    return isId(id) ? parse<Lock>((await this.#database.get(KEYS.lock(id)))?.value) : undefined;
  }

  /** Those in force, newest first. */
  async list(query: PageQuery & { readonly where?: (lock: Lock) => boolean } = {}): Promise<Page<Lock>> {
    const [limit, after, now] = [limitOf(query), positionOf(query), Date.now()];
    await this.#follower.refresh();
    const locks = this.#follower.snapshot.locks
      .filter((lock) => isInForce(lock, now) && (!after || newestFirst(after, placeOf(lock)) < 0))
      .filter((lock) => query.where?.(lock) ?? true)
      .sort((a, b) => newestFirst(placeOf(a), placeOf(b)));
    return { items: locks.slice(0, limit), next: locks.length > limit ? cursorAt(placeOf(locks[limit - 1])) : null };
  }

  /** Deletes locks that ran out before `time`. */
  async deleteExpired(time: number): Promise<void> {
    const expired = this.#follower.snapshot.locks.filter((lock) => !isInForce(lock, time));
    for (let at = 0; at < expired.length; at += 20) {
      await this.#writer.write(async () => {
        const entries = await this.#database.getMany(expired.slice(at, at + 20).map(({ id }) => KEYS.lock(id)));
        const locks = entries.flatMap((entry) => entry ? [parse<Lock>(entry.value)] : []);
        return {
          result: null,
          mutations: locks.map(({ id }) => ({ key: KEYS.lock(id) })),
          events: locks.map((lock) => eventOf("lock.expire", lock, "system")),
        };
      });
    }
  }
}

function checkTarget(given: LockTarget): LockTarget {
  const fields = LOCK_FIELDS.filter((field) => given[field] !== undefined);
  if (fields.length === 0) throw refusal(`its target names none of ${LOCK_FIELDS.join(", ")}`);
  const bad = fields.find((field) => given[field] === "" || given[field]!.length > MAX_LOCK_TARGET);
  if (bad) throw refusal(`its ${bad} must have from 1 to ${MAX_LOCK_TARGET} characters`);
  return Object.fromEntries(fields.map((field) => [field, given[field]]));
}

function refusal(reason: string): StoreInputError {
  return new StoreInputError("bad_value", `Cannot create the lock: ${reason}`);
}

function placeOf({ created, id }: Lock): Position {
  return [created, id];
}

function eventOf(event: string, { id, target, message, expires }: Lock, user: string): AuditInput {
  return {
    event,
    user,
    id,
    target,
    message: message || undefined,
    expires: expires === undefined ? undefined : new Date(expires).toISOString(),
    kubernetes_cluster: target.kube_cluster,
  };
}
