import { type Mutation, pack, unpack } from "./codec.ts";
import { type Database, under } from "./database.ts";
import { KEYS } from "./layout.ts";

export interface OutboxMessage {
  /** A key of `integrations` in deploy.yml. */
  readonly integration: string;
  /** Plain JSON. */
  readonly payload: unknown;
}

export interface OutboxEntry extends OutboxMessage {
  /** The same in every attempt, so that a receiver can tell a repeat. */
  readonly id: string;
  readonly created: number;
  /** How often it has been claimed. */
  readonly attempts: number;
  /** When it may be claimed next. */
  readonly due: number;
}

export function outboxMutation({ integration, payload }: OutboxMessage): Mutation {
  const created = Date.now();
  return entryMutation({ id: crypto.randomUUID(), integration, payload, created, attempts: 0, due: created });
}

/** Webhook messages that wait to be sent. Each is sent at least once, and by one instance at a time. */
export class Outbox {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  /** Takes entries that are due, oldest first. Unless `done` or `retry` follows, they are due again after `lease`. */
  async claim(now: number, lease: number, limit = 10): Promise<OutboxEntry[]> {
    const due = await this.#database.list({ ...under(["outbox"]), end: ["outbox", now + 1] }, { limit });
    const claimed: OutboxEntry[] = [];
    for (const stored of due) {
      const old = unpack<OutboxEntry>(stored.value);
      const entry = { ...old, attempts: old.attempts + 1, due: now + lease };
      if (await this.#database.commit([stored], [{ key: stored.key }, entryMutation(entry)])) claimed.push(entry);
    }
    return claimed;
  }

  async done({ due, id }: OutboxEntry): Promise<void> {
    await this.#database.commit([], [{ key: KEYS.outbox(due, id) }]);
  }

  /** Does nothing if the lease ran out and another instance has claimed the entry. */
  async retry(entry: OutboxEntry, at: number): Promise<void> {
    const stored = await this.#database.get(KEYS.outbox(entry.due, entry.id));
    if (!stored || at === entry.due) return;
    await this.#database.commit([stored], [{ key: stored.key }, entryMutation({ ...entry, due: at })]);
  }
}

function entryMutation(entry: OutboxEntry): Mutation {
  return { key: KEYS.outbox(entry.due, entry.id), value: pack(entry, `the message for ${entry.integration}`) };
}
