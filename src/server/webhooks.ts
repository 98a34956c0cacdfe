/** Sends the store's outbox to the integrations of deploy.yml. Nothing waits for a webhook, not even another one. */

import type { ApiContext } from "../api/context.ts";
import type { Integration } from "../config/deployment.ts";
import { DAY, MINUTE, SECOND } from "../policy/duration.ts";
import type { Notice } from "../requests/notice.ts";
import { StoreUnavailableError } from "../store/errors.ts";
import type { OutboxEntry } from "../store/outbox.ts";
import { coalesce, repeat } from "../store/timing.ts";
import { webhookMessage } from "./webhook_message.ts";

const POLL_INTERVAL = 500;
const ANSWER_DEADLINE = 10 * SECOND;
/** Long enough for all the notices of one request to time out in turn. */
const LEASE = 45 * SECOND;
const BATCH_SIZE = 16;
const MAX_IN_FLIGHT = 16;
const LONGEST_DELAY = 10 * MINUTE;
const GIVE_UP_AFTER = DAY;

interface Failure {
  /** Never the error's own text, which holds the secret URL. */
  readonly cause: string;
  readonly retryAfter?: number;
}

/** Waiting as long again as a message is old doubles the delay each time. */
export function retryDelay(age: number, retryAfter: number = 0): number {
  return Math.min(Math.max(SECOND, age, retryAfter), LONGEST_DELAY);
}

/** Runs until the server stops. What is unsent by then stays in the store. */
export async function sendWebhooks(context: ApiContext): Promise<void> {
  if (context.deployment.integrations.size === 0) return;
  const sender = new Sender(context);
  const drain = coalesce(() => sender.drain());
  const onError = (error: unknown): void => report(context, error);
  const unfollow = context.store.onChange((_snapshot, { requests }) => {
    if (requests.length > 0) drain().catch(onError);
  });
  await repeat(drain, { every: POLL_INTERVAL, signal: context.stopping, onError });
  unfollow();
  await sender.settled();
}

function report({ log, stopping }: ApiContext, error: unknown): void {
  if (!(error instanceof StoreUnavailableError) && !stopping.aborted) log.error("webhooks failed", { error });
}

function noticeOf(entry: OutboxEntry): Notice {
  return entry.payload as Notice;
}

class Sender {
  readonly #context: ApiContext;
  readonly #inFlight = new Map<OutboxEntry, Promise<void>>();

  constructor(context: ApiContext) {
    this.#context = context;
  }

  async drain(): Promise<void> {
    const { store, stopping } = this.#context;
    const isOutcome = (entry: OutboxEntry): number => Number(noticeOf(entry).request.state !== "PENDING");
    for (let isMore = true; isMore && !stopping.aborted;) {
      const entries = await store.outbox.claim(Date.now(), LEASE, BATCH_SIZE);
      for (const entry of entries.sort((a, b) => isOutcome(a) - isOutcome(b))) await this.#start(entry);
      isMore = entries.length === BATCH_SIZE;
    }
  }

  async settled(): Promise<void> {
    await Promise.all(this.#inFlight.values());
  }

  async #start(entry: OutboxEntry): Promise<void> {
    const others = [...this.#inFlight].filter(([other]) => other.integration === entry.integration);
    if (others.length >= MAX_IN_FLIGHT) return await this.#putBack(entry, { cause: "it is busy" });
    const earlier = others.filter(([other]) => noticeOf(other).request.id === noticeOf(entry).request.id);
    const delivery = Promise.all(earlier.map(([, sent]) => sent))
      .then(() => this.#deliver(entry))
      .catch((error) => report(this.#context, error))
      .finally(() => this.#inFlight.delete(entry));
    this.#inFlight.set(entry, delivery);
  }

  async #deliver(entry: OutboxEntry): Promise<void> {
    const { deployment, store, log, stopping } = this.#context;
    const integration = deployment.integrations.get(entry.integration);
    const failure = integration ? await this.#post(integration, entry) : { cause: "deploy.yml does not have it" };
    if (!failure) return await store.outbox.done(entry);
    if (stopping.aborted) return await store.outbox.retry(entry, Date.now());
    log.warn("webhook failed", { integration: entry.integration, cause: failure.cause, attempts: entry.attempts });
    await this.#putBack(entry, failure);
  }

  async #putBack(entry: OutboxEntry, { cause, retryAfter }: Failure): Promise<void> {
    const { store, log } = this.#context;
    const now = Date.now();
    const age = now - entry.created;
    if (age < GIVE_UP_AFTER) return await store.outbox.retry(entry, now + retryDelay(age, retryAfter));
    const { event, request } = noticeOf(entry);
    log.error("webhook given up", { integration: entry.integration, cause, event, id: request.id });
    await store.outbox.done(entry);
  }

  async #post(integration: Integration, entry: OutboxEntry): Promise<Failure | undefined> {
    const { publicUrl, stopping } = this.#context;
    const message = webhookMessage(integration, { id: entry.id, notice: noticeOf(entry), publicUrl, now: Date.now() });
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(), ANSWER_DEADLINE);
    const signal = AbortSignal.any([late.signal, stopping]);
    try {
      // A redirect would take the message to an address that the operator never named.
      const response = await fetch(integration.webhookUrl, { ...message, method: "POST", redirect: "manual", signal });
      await response.body?.cancel().catch(() => {});
      if (response.ok) return undefined;
      const seconds = Math.ceil(Number(response.headers.get("retry-after"))) || 0;
      return { cause: `it answered ${response.status}`, retryAfter: seconds * SECOND };
    } catch {
      return { cause: late.signal.aborted ? "it did not answer in time" : "it cannot be reached" };
    } finally {
      clearTimeout(timer);
    }
  }
}
