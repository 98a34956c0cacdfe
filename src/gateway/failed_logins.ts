import type { Services } from "./services.ts";

const WINDOW = 60_000;
const MAX_ADDRESSES = 100_000;
const AUDITED_PER_ADDRESS = 10;
const AUDITED_IN_ALL = 600;
const CHECKS_AT_ONCE_WHEN_THROTTLED = 2;

/**
 * Counts bad tokens by address, a minute at a time. An address past its limit is not shut out, since a whole office
 * may share it: tokens already verified still pass, and new ones are checked only a few at a time.
 */
export class FailedLogins {
  total = 0;
  readonly #services: Services;
  readonly #failures = new Map<string, number>();
  readonly #checking = new Map<string, number>();
  #windowEnds = 0;
  #audited = 0;
  #unaudited = 0;

  constructor(services: Services) {
    this.#services = services;
  }

  isThrottled(address: string): boolean {
    return this.#count(address) >= this.#services.deployment.limits.failedLoginsPerMinute;
  }

  /** Runs the check of a token, or gives `undefined` if the address has had its share. */
  async ration<T>(address: string, check: () => Promise<T>): Promise<T | undefined> {
    if (!this.isThrottled(address)) return await check();
    const running = this.#checking.get(address) ?? 0;
    if (running >= CHECKS_AT_ONCE_WHEN_THROTTLED) return undefined;
    this.#checking.set(address, running + 1);
    try {
      return await check();
    } finally {
      const left = this.#checking.get(address)! - 1;
      if (left === 0) this.#checking.delete(address);
      else this.#checking.set(address, left);
    }
  }

  /** `cause` is a code, never the token or a claim of it. */
  record(address: string, cause: string): void {
    this.total++;
    const earlier = this.#count(address);
    if (earlier > 0 || this.#failures.size < MAX_ADDRESSES) this.#failures.set(address, earlier + 1);
    if (earlier >= AUDITED_PER_ADDRESS || this.#audited >= AUDITED_IN_ALL) return void this.#unaudited++;
    this.#audited++;
    const suppressed = this.#unaudited || undefined;
    this.#unaudited = 0;
    this.#services.store.audit.record({ event: "login.failure", user: "", address, cause, suppressed });
  }

  #count(address: string): number {
    const now = Date.now();
    if (now >= this.#windowEnds) {
      this.#windowEnds = now + WINDOW;
      this.#failures.clear();
      this.#audited = 0;
    }
    return this.#failures.get(address) ?? 0;
  }
}
