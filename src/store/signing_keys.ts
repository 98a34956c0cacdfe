import type { SigningKey } from "../identity/signing_key.ts";
import type { AuditInput } from "./audit_event.ts";
import { parse } from "./codec.ts";
import type { Database } from "./database.ts";
import { KEYS } from "./layout.ts";
import type { Writer } from "./writer.ts";

/** The keys that every instance signs and verifies with. They are read from the snapshot. */
export class SigningKeys {
  readonly #database: Database;
  readonly #writer: Writer;

  constructor(database: Database, writer: Writer) {
    this.#database = database;
    this.#writer = writer;
  }

  /** `change` may run more than once. If it returns its argument, nothing is written. */
  async update(change: (keys: readonly SigningKey[]) => readonly SigningKey[], event?: AuditInput): Promise<void> {
    await this.#writer.write(async () => {
      const old = parse<SigningKey[]>((await this.#database.get(KEYS.signingKeys))?.value) ?? [];
      const keys = change(old);
      if (keys === old) return { result: null };
      return {
        result: null,
        mutations: [{ key: KEYS.signingKeys, value: JSON.stringify(keys) }],
        events: [event ?? { event: "signing_keys.update", user: "system", keys: keys.map(({ id }) => id) }],
      };
    });
  }
}
