import { join } from "node:path";
import { createLog } from "../../src/config/log.ts";
import { loadBundle } from "../../src/policy/bundle.ts";
import type { AccessRequest } from "../../src/requests/model.ts";
import type { AuditQuery } from "../../src/store/audit_query.ts";
import { SQLITE_FILE } from "../../src/store/connect.ts";
import { Database } from "../../src/store/database.ts";
import { openStore, openStoreOn, type Store, type StoreOptions } from "../../src/store/store.ts";

/** A temporary SQLite file, and the instances that a test opens on it. */
export class StoreSite {
  readonly dataDir = Deno.makeTempDirSync({ prefix: "postern-store-" });
  readonly logs: { message: string; [field: string]: unknown }[] = [];
  readonly log = createLog({ write: (line) => this.logs.push(JSON.parse(line)) });
  readonly #opened: { close(): unknown }[] = [];

  async open(options: Partial<StoreOptions> = {}) {
    return this.#keep(await openStore({ dataDir: this.dataDir, log: this.log, ...options }));
  }

  /** An instance whose calls to the file pass through `faults`. */
  async openFaulty(options: Partial<StoreOptions> = {}) {
    const faults = new Faults();
    const database = new Database(faults.wrap(await this.#openKv()), { deadline: options.deadline });
    const store = await openStoreOn(database, { dataDir: this.dataDir, log: this.log, ...options });
    this.#keep({ close: () => (faults.release(), store.close()) });
    return { store, faults, database };
  }

  /** The file itself, to look at or to damage. */
  async raw() {
    return this.#keep(new Database(await this.#openKv()));
  }

  async [Symbol.asyncDispose]() {
    for (const opened of this.#opened) await opened.close();
    await Deno.remove(this.dataDir, { recursive: true });
  }

  #openKv() {
    return Deno.openKv(join(this.dataDir, SQLITE_FILE));
  }

  #keep<T extends { close(): unknown }>(opened: T) {
    this.#opened.push(opened);
    return opened;
  }
}

/** Makes a local store misbehave as the remote client does: it hangs, and it sends a write again. */
export class Faults {
  /** Runs in place of each atomic write. */
  onCommit?: (commit: () => Promise<unknown>) => Promise<unknown>;
  reads = 0;
  #held?: PromiseWithResolvers<void>;

  /** Calls made from now on reach the store only after `release`. */
  hold() {
    this.#held ??= Promise.withResolvers();
  }

  release() {
    this.#held?.resolve();
    this.#held = undefined;
  }

  wrap(kv: Deno.Kv) {
    const held = () => this.#held?.promise;
    const counted = <T>(result: T, count = 1) => (this.reads += count, result);
    return {
      get: async (key: Deno.KvKey) => (await held(), counted(kv.get(key))),
      getMany: async (keys: Deno.KvKey[]) => (await held(), counted(kv.getMany(keys), keys.length)),
      async *list(range: Deno.KvListSelector, options: Deno.KvListOptions) {
        await held();
        for await (const entry of kv.list(range, options)) yield counted(entry);
      },
      atomic: () => {
        const operation = kv.atomic();
        const commit = operation.commit.bind(operation);
        return Object.assign(operation, { commit: async () => (await held(), this.onCommit?.(commit) ?? commit()) });
      },
      watch: kv.watch.bind(kv),
      close: () => kv.close(),
    } as unknown as Deno.Kv;
  }
}

export function filesWithRole(name: string, padding = "") {
  return [{
    path: "roles.yaml",
    text: `kind: role\nversion: v7\nmetadata: { name: ${name} }\nspec: {}\n#${padding}\n`,
  }];
}

export function policyWithRole(name: string) {
  return loadBundle(filesWithRole(name));
}

export function sampleRequest(fields: Partial<AccessRequest> = {}): AccessRequest {
  const created = fields.created ?? Date.now();
  return {
    format: 1,
    id: crypto.randomUUID(),
    user: "ana",
    roles: ["prod"],
    resources: [],
    reason: "Ticket 4121",
    annotations: [],
    suggestedReviewers: [],
    notify: [],
    thresholds: [{ name: "default", filter: "", approve: 1, deny: 1 }],
    thresholdSets: [{ thresholds: [0], roles: [0] }],
    created,
    reviewBy: created + 3600_000,
    ends: created + 7200_000,
    state: "PENDING",
    grantedRoles: ["prod"],
    reviews: [],
    resolutions: [],
    resolveReason: "",
    ...fields,
  };
}

/** Every page of a list, joined. */
export async function allOf<T>(list: (cursor: string | null) => Promise<{ items: T[]; next: string | null }>) {
  const items: T[] = [];
  let cursor = null;
  do {
    const page = await list(cursor);
    items.push(...page.items);
    cursor = page.next;
  } while (cursor);
  return items;
}

export function allEvents(store: Store, query: AuditQuery = {}) {
  return allOf((cursor) => store.audit.query({ limit: 1000, ...query, cursor }));
}

/** Text that does not compress. */
export function noise(length: number) {
  const bytes = new Uint8Array(Math.ceil(length * 0.75));
  for (let at = 0; at < bytes.length; at += 65536) crypto.getRandomValues(bytes.subarray(at, at + 65536));
  return bytes.toBase64().slice(0, length);
}
