import type { Log } from "../config/log.ts";
import type { OriginError } from "./origin_error.ts";

/** Upper bounds, in milliseconds, of the buckets for the time to a response's headers. */
export const LATENCY_BOUNDS: readonly number[] = [1, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 10_000];

export interface RequestCount {
  readonly allowed: boolean;
  /** `2xx`, `4xx` and so on: an origin could make up any number of codes. */
  readonly status: string;
  readonly count: number;
}

const QUIET_PERIOD = 1000;
const STATUS_CLASSES = 10;

/** Plain counters, which cost next to nothing on the hot path. Metrics read them when scraped. */
export class Tally {
  /** One count for each of `LATENCY_BOUNDS`, and a last one for what is slower. Not cumulative. */
  readonly latencyCounts: number[] = [...LATENCY_BOUNDS, Infinity].map(() => 0);
  latencySum = 0;
  streamsCut = 0;
  readonly originFailures: Map<string, number> = new Map();
  readonly #requests = new Array<number>(2 * STATUS_CLASSES).fill(0);
  readonly #loggedAt = new Map<string, number>();
  readonly #log: Log;

  constructor(log: Log) {
    this.#log = log;
  }

  answered(status: number, allowed: boolean, milliseconds: number): void {
    this.#requests[Math.floor(status / 100) + (allowed ? STATUS_CLASSES : 0)]++;
    let bucket = 0;
    while (milliseconds > LATENCY_BOUNDS[bucket]) bucket++;
    this.latencyCounts[bucket]++;
    this.latencySum += milliseconds;
  }

  /** An origin that is down fails every request, and is logged once a second. */
  originFailed(cluster: string, error: OriginError): void {
    this.originFailures.set(error.fault, (this.originFailures.get(error.fault) ?? 0) + 1);
    const now = Date.now();
    if (now - (this.#loggedAt.get(cluster) ?? 0) < QUIET_PERIOD) return;
    this.#loggedAt.set(cluster, now);
    this.#log.warn("an origin failed", { cluster, fault: error.fault, error: error.cause ?? error });
  }

  get requests(): RequestCount[] {
    return this.#requests
      .map((count, index) => ({ allowed: index >= STATUS_CLASSES, status: `${index % STATUS_CLASSES}xx`, count }))
      .filter(({ count }) => count > 0);
  }
}
