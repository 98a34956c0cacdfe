import { foldName } from "../requests/people.ts";

/** From the field that the fewest callers share to the one that the most do. */
export const LOCK_FIELDS = ["token_id", "access_request", "user", "role", "kube_cluster"] as const;
export type LockField = typeof LOCK_FIELDS[number];

/** With several fields, a lock holds where all of them match. */
export type LockTarget = { readonly [field in LockField]?: string };

export interface Lock {
  readonly id: string;
  readonly target: LockTarget;
  readonly message: string;
  readonly author: string;
  readonly created: number;
  /** Absent: until it is removed. */
  readonly expires?: number;
}

/** Who is calling, with what, and where to. */
export interface LockSubject {
  readonly user?: string;
  readonly roles?: readonly string[];
  readonly cluster?: string;
  readonly accessRequests?: readonly string[];
  readonly tokenId?: string;
}

export function isInForce(lock: Lock, now: number): boolean {
  return lock.expires === undefined || now < lock.expires;
}

/** Finds the lock on a subject in a time that does not grow with the locks on others. */
export class LockIndex {
  readonly #byField = new Map<LockField, Map<string, Lock[]>>();

  constructor(readonly locks: readonly Lock[]) {
    for (const lock of locks) {
      const field = LOCK_FIELDS.find((field) => lock.target[field] !== undefined);
      if (field === undefined) continue;
      const byValue = this.#byField.get(field) ?? new Map<string, Lock[]>();
      const value = valueOf(lock.target, field)!;
      const same = byValue.get(value) ?? [];
      same.push(lock);
      this.#byField.set(field, byValue.set(value, same));
    }
  }

  find(subject: LockSubject, now: number): Lock | undefined {
    for (const [field, byValue] of this.#byField) {
      for (const value of valuesOf(subject, field)) {
        const lock = byValue.get(value)?.find((lock) => isInForce(lock, now) && holdsFor(lock, subject));
        if (lock) return lock;
      }
    }
    return undefined;
  }
}

function holdsFor({ target }: Lock, subject: LockSubject): boolean {
  return LOCK_FIELDS.every((field) => {
    const value = valueOf(target, field);
    return value === undefined || valuesOf(subject, field).includes(value);
  });
}

/** Issuers do not agree on the case of an address, so a user's name is compared without it. */
function valueOf(target: LockTarget, field: LockField): string | undefined {
  return field === "user" ? target.user && foldName(target.user) : target[field];
}

function valuesOf(subject: LockSubject, field: LockField): readonly string[] {
  if (field === "role") return subject.roles ?? [];
  if (field === "access_request") return subject.accessRequests ?? [];
  if (field === "user") return subject.user === undefined ? [] : [foldName(subject.user)];
  const value = field === "token_id" ? subject.tokenId : subject.cluster;
  return value === undefined ? [] : [value];
}
