import { ApiError } from "../errors.ts";
import type { INSPECTIONS } from "./inspection.ts";
import { type Job, type Outcome, WORKER_URL } from "./inspection_worker.ts";

type Kind = keyof typeof INSPECTIONS;
type Input<K extends Kind> = Parameters<typeof INSPECTIONS[K]>[0];
type Result<K extends Kind> = Awaited<ReturnType<typeof INSPECTIONS[K]>>;

const DEADLINE = 120_000;
const MAX_WAITING = 32;
/** Long enough for a push that follows its dry run. After that, the thread's memory is given back. */
const IDLE_LIFETIME = 15_000;

/** Inspects bundles one at a time on a thread of its own, so that requests are served meanwhile. */
export class Inspector {
  readonly #stopping: AbortSignal;
  readonly #deadline: number;
  #worker?: Worker;
  #idleTimer?: ReturnType<typeof setTimeout>;
  #queue: Promise<unknown> = Promise.resolve();
  #waiting = 0;

  constructor(stopping: AbortSignal, deadline = DEADLINE) {
    this.#stopping = stopping;
    this.#deadline = deadline;
    stopping.addEventListener("abort", () => this.#dismiss());
  }

  /** Throws `ApiError` for a bundle that is refused. `signal` gives up a job that has not begun. */
  async run<K extends Kind>(kind: K, input: Input<K>, signal?: AbortSignal): Promise<Result<K>> {
    if (this.#waiting >= MAX_WAITING) {
      throw new ApiError(429, "Too many bundles are waiting to be checked", { headers: { "Retry-After": "5" } });
    }
    this.#waiting++;
    const turn = this.#queue.then(() => this.#ask({ kind, input, deadline: this.#deadline }, signal));
    this.#queue = turn.catch(() => {}).finally(() => this.#waiting--);
    const outcome = await turn;
    if ("crash" in outcome) throw outcome.crash;
    if ("refusal" in outcome) throw new ApiError(outcome.refusal.status, outcome.refusal.message, outcome.refusal);
    return outcome.result as Result<K>;
  }

  async #ask(job: Job, signal: AbortSignal | undefined): Promise<Outcome> {
    const interrupted = new ApiError(503, "Checking the bundle was interrupted, and nothing has changed");
    if (signal?.aborted || this.#stopping.aborted) throw interrupted;
    clearTimeout(this.#idleTimer);
    const { promise, resolve, reject } = Promise.withResolvers<Outcome>();
    const interrupt = (): void => reject(interrupted);
    this.#stopping.addEventListener("abort", interrupt);
    try {
      this.#worker?.postMessage(job);
      const worker = this.#worker ??= new Worker(WORKER_URL, { type: "module" });
      worker.onmessage = ({ data }) => data === "ready" ? worker.postMessage(job) : resolve(data);
      worker.onerror = (event) => {
        // Or else it would end the whole process.
        event.preventDefault();
        reject(new Error(`Cannot check the bundle: ${event.message}`));
      };
      const outcome = await promise;
      this.#idleTimer = setTimeout(() => this.#dismiss(), IDLE_LIFETIME);
      return outcome;
    } catch (error) {
      this.#dismiss();
      throw error;
    } finally {
      this.#stopping.removeEventListener("abort", interrupt);
    }
  }

  #dismiss(): void {
    clearTimeout(this.#idleTimer);
    this.#worker?.terminate();
    this.#worker = undefined;
  }
}

const inspectors = new WeakMap<AbortSignal, Inspector>();

/** The one inspector of the server or command that this signal stops. */
export function inspectorOf(stopping: AbortSignal): Inspector {
  const inspector = inspectors.get(stopping) ?? new Inspector(stopping);
  inspectors.set(stopping, inspector);
  return inspector;
}
