import { randomBytes } from "node:crypto";
import { pack, unpack } from "./codec.ts";
import type { Database, Entry } from "./database.ts";
import { KEYS } from "./layout.ts";

interface Ticket<T> {
  readonly expires: number;
  readonly value: T;
}

/** Short-lived values behind a secret, such as a sign-in link or a console session. Only its hash is stored. */
export class Tickets {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  /** Gives the secret. `value` is plain JSON, and a secret of one `kind` is worth nothing as another. */
  async create(kind: string, value: unknown, ttl: number): Promise<string> {
    const secret = randomBytes(32).toString("base64url");
    const ticket: Ticket<unknown> = { expires: Date.now() + ttl, value };
    const write = { key: KEYS.ticket(kind, secret), value: pack(ticket, `the ${kind} ticket`) };
    await this.#database.commit([], [{ ...write, expireIn: Math.max(Math.ceil(ttl), 1) }]);
    return secret;
  }

  /** Gives the value to one caller only, across the fleet. */
  async take<T>(kind: string, secret: string): Promise<T | undefined> {
    const entry = await this.#database.get(KEYS.ticket(kind, secret));
    return entry && await this.#database.commit([entry], [{ key: entry.key }]) ? valueOf(entry) : undefined;
  }

  async peek<T>(kind: string, secret: string): Promise<T | undefined> {
    const entry = await this.#database.get(KEYS.ticket(kind, secret));
    return entry && valueOf(entry);
  }

  async remove(kind: string, secret: string): Promise<void> {
    await this.#database.commit([], [{ key: KEYS.ticket(kind, secret) }]);
  }
}

function valueOf<T>(entry: Entry): T | undefined {
  const { expires, value } = unpack<Ticket<T>>(entry.value);
  return Date.now() < expires ? value : undefined;
}
