import { once } from "node:events";
import type { ApiContext } from "../api/context.ts";
import { expireDue } from "../api/requests/changes.ts";
import { StoreUnavailableError } from "../store/errors.ts";
import { pause, repeat } from "../store/timing.ts";
import { sendWebhooks } from "./webhooks.ts";

const SWEEP_INTERVAL = 1000;
const STOP_GRACE = 500;

/** Records expiries and sends webhooks until the server stops. Every instance may run it. Never rejects. */
export async function keepRequests(context: ApiContext): Promise<void> {
  const onError = (error: unknown): void => {
    if (!(error instanceof StoreUnavailableError)) context.log.error("expiring requests failed", { error });
  };
  const sweep = async (): Promise<void> => void await expireDue(context);
  const signal = context.stopping;
  const finished = new AbortController();
  const work = Promise.all([repeat(sweep, { every: SWEEP_INTERVAL, signal, onError }), sendWebhooks(context)]);
  // A store that is down must not hold up the stop. What is left undone is picked up at the next start.
  const grace = once(signal, "abort").then(() => pause(STOP_GRACE, finished.signal));
  await Promise.race([work, grace]);
  finished.abort();
}
