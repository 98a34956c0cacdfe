import type { SigningKey } from "../identity/signing_key.ts";
import type { Grant } from "../kube/access.ts";
import type { Bundle } from "../policy/bundle.ts";
import { type Lock, LockIndex, type LockSubject } from "./lock.ts";

export interface LoadedBundle {
  readonly version: number;
  readonly digest: string;
  readonly policy: Bundle;
}

interface Parts {
  readonly revision: number;
  readonly bundle?: LoadedBundle;
  readonly bundleError?: string;
  readonly signingKeys: readonly SigningKey[];
  readonly locks: LockIndex;
  readonly grants: ReadonlyMap<string, readonly Grant[]>;
}

const NO_GRANTS: readonly Grant[] = Object.freeze([]);

/** All that a decision needs from the store, in memory. It never changes, and shares unchanged parts with the next. */
export class Snapshot {
  static readonly EMPTY: Snapshot = new Snapshot({
    revision: 0,
    signingKeys: [],
    locks: new LockIndex([]),
    grants: new Map(),
  });

  readonly revision: number;
  /** Absent when none is active, or when the active one does not load. Either way nothing may be allowed. */
  readonly bundle?: LoadedBundle;
  /** Why the active bundle does not load. */
  readonly bundleError?: string;
  readonly signingKeys: readonly SigningKey[];
  readonly #parts: Parts;

  private constructor(parts: Parts) {
    this.revision = parts.revision;
    this.bundle = parts.bundle;
    this.bundleError = parts.bundleError;
    this.signingKeys = parts.signingKeys;
    this.#parts = parts;
  }

  /** Those that have run out stay here until they are swept. */
  get locks(): readonly Lock[] {
    return this.#parts.locks.locks;
  }

  findLock(subject: LockSubject, now: number): Lock | undefined {
    return this.#parts.locks.find(subject, now);
  }

  /** Newest first, and the same array until they change. Some may not have started, or may have ended. */
  grantsOf(user: string): readonly Grant[] {
    return this.#parts.grants.get(user) ?? NO_GRANTS;
  }

  activeGrantsOf(user: string, now: number): Grant[] {
    return this.grantsOf(user).filter(({ starts, ends }) => starts <= now && now < ends);
  }

  with(changes: Partial<Parts>): Snapshot {
    return new Snapshot({ ...this.#parts, ...changes });
  }
}
