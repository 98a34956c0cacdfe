import type { SigningKey } from "../identity/signing_key.ts";
import type { Grant } from "../kube/access.ts";
import { type Mutation, parse } from "./codec.ts";
import { type Database, under } from "./database.ts";
import { KEYS } from "./layout.ts";
import { type Lock, LockIndex } from "./lock.ts";
import { newestFirst } from "./page.ts";
import type { Snapshot } from "./snapshot.ts";

export interface ActiveBundle {
  readonly version: number;
  readonly digest: string;
  /** The version that was active before: where a rollback goes. */
  readonly previous?: number;
}

export interface StoredGrant {
  readonly user: string;
  readonly created: number;
  readonly grant: Grant;
}

/** The keys that snapshots are made of, kept up to date by replaying mutations. */
export class State {
  activeBundle?: ActiveBundle;
  readonly #locks = new Map<string, Lock>();
  readonly #grants = new Map<string, StoredGrant>();
  readonly #storedByUser = new Map<string, StoredGrant[]>();
  #grantsByUser = new Map<string, readonly Grant[]>();
  #signingKeys: readonly SigningKey[] = [];
  /** Absent when it has to be built again. */
  #lockIndex?: LockIndex;
  readonly #usersChanged = new Set<string>();

  /** Not of one moment: what was written meanwhile must be replayed on top. */
  static async read(database: Database): Promise<State> {
    const state = new State();
    for (const entry of await database.getMany([KEYS.activeBundle, KEYS.signingKeys])) if (entry) state.apply(entry);
    for (const kind of ["lock", "grant"]) for await (const entry of database.scan(under([kind]))) state.apply(entry);
    return state;
  }

  get grantCount(): number {
    return this.#grants.size;
  }

  apply({ key: [kind, id], value }: Mutation): void {
    if (kind === "active_bundle") this.activeBundle = parse(value);
    else if (kind === "signing_keys") this.#signingKeys = parse(value) ?? [];
    else if (kind === "lock") this.#setLock(id as string, parse(value));
    else if (kind === "grant") this.#setGrant(id as string, parse(value));
  }

  /** `previous` with this state's locks, grants and keys. */
  onto(previous: Snapshot, revision: number): Snapshot {
    this.#lockIndex ??= new LockIndex([...this.#locks.values()]);
    if (this.#usersChanged.size > 0) this.#grantsByUser = new Map(this.#grantsByUser);
    for (const user of this.#usersChanged) {
      const stored = this.#storedByUser.get(user)!
        .sort((a, b) => newestFirst([a.created, a.grant.id], [b.created, b.grant.id]));
      this.#grantsByUser.set(user, stored.map(({ grant }) => grant));
      if (stored.length > 0) continue;
      this.#grantsByUser.delete(user);
      this.#storedByUser.delete(user);
    }
    this.#usersChanged.clear();
    const signingKeys = this.#signingKeys;
    return previous.with({ revision, signingKeys, locks: this.#lockIndex, grants: this.#grantsByUser });
  }

  #setLock(id: string, lock: Lock | undefined): void {
    if (lock) this.#locks.set(id, lock);
    else this.#locks.delete(id);
    this.#lockIndex = undefined;
  }

  #setGrant(id: string, stored: StoredGrant | undefined): void {
    const old = this.#grants.get(id);
    if (old) {
      this.#grants.delete(id);
      this.#storedByUser.set(old.user, this.#storedByUser.get(old.user)!.filter((other) => other !== old));
      this.#usersChanged.add(old.user);
    }
    if (stored) {
      this.#grants.set(id, stored);
      this.#storedByUser.set(stored.user, [...this.#storedByUser.get(stored.user) ?? [], stored]);
      this.#usersChanged.add(stored.user);
    }
  }
}
