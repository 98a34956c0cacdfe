const MINUTE = 60_000;

/** Counts open connections, and refuses an address that has too many. */
export class ConnectionLimit {
  open = 0;
  refused = 0;
  readonly #byAddress = new Map<string, number>();
  readonly #limit: number;
  readonly #isExempt: (address: string) => boolean;

  /** A trusted proxy is exempt, since it speaks for many clients. */
  constructor(limit: number, isExempt: (address: string) => boolean) {
    this.#limit = limit;
    this.#isExempt = isExempt;
  }

  /** Undefined refuses the connection. Otherwise, call the result when it has closed. */
  admit(address: string): (() => void) | undefined {
    if ((this.#byAddress.get(address) ?? 0) >= this.#limit && !this.#isExempt(address)) {
      this.refused++;
      return undefined;
    }
    this.#add(address, 1);
    return () => this.#add(address, -1);
  }

  #add(address: string, change: number): void {
    const count = (this.#byAddress.get(address) ?? 0) + change;
    if (count === 0) this.#byAddress.delete(address);
    else this.#byAddress.set(address, count);
    this.open += change;
  }
}

/** Lets each user spend a minute's writes at once, and earn them back evenly. */
export class WriteLimit {
  /** When each user's writes will all have been earned back. */
  readonly #paidUntil = new Map<string, number>();
  readonly #cost: number;
  #nextSweep = 0;

  constructor(perMinute: number) {
    this.#cost = MINUTE / perMinute;
  }

  /** Gives 0, or the milliseconds until the write would be allowed. A refused write costs nothing. */
  charge(user: string, now: number): number {
    this.#sweep(now);
    const until = Math.max(this.#paidUntil.get(user) ?? 0, now) + this.#cost;
    const wait = Math.floor(until - now - MINUTE);
    if (wait > 0) return wait;
    this.#paidUntil.set(user, until);
    return 0;
  }

  #sweep(now: number): void {
    if (now < this.#nextSweep) return;
    this.#nextSweep = now + MINUTE;
    for (const [user, until] of this.#paidUntil) if (until <= now) this.#paidUntil.delete(user);
  }
}
