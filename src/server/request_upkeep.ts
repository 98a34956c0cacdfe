import type { ApiContext } from "../api/context.ts";
import { expireDue } from "../api/requests/changes.ts";
import { StoreUnavailableError } from "../store/errors.ts";
import { repeat } from "../store/timing.ts";
import { sendWebhooks } from "./webhooks.ts";

const SWEEP_INTERVAL = 1000;

/** Records expiries and sends webhooks until the server stops. Every instance may run it. Never rejects. */
export async function keepRequests(context: ApiContext): Promise<void> {
  const onError = (error: unknown): void => {
    if (!(error instanceof StoreUnavailableError)) context.log.error("expiring requests failed", { error });
  };
  const sweep = async (): Promise<void> => void await expireDue(context);
  await Promise.all([
    repeat(sweep, { every: SWEEP_INTERVAL, signal: context.stopping, onError }),
    sendWebhooks(context),
  ]);
}
