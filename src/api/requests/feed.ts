/** Follows the store's changes to requests, and reads each once for all the event streams of this instance. */

import type { AccessRequest } from "../../requests/model.ts";
import type { Changes } from "../../store/follower.ts";
import type { ApiContext } from "../context.ts";

const MAX_REMEMBERED = 500;

export type News =
  | { readonly kind: "changed" | "deleted"; readonly request: AccessRequest }
  /** Some changes could not be read, so what a client shows may be out of date. */
  | { readonly kind: "gap" };

export interface Subscriber {
  readonly user: string;
  hear(news: News): void;
}

export class RequestFeed {
  readonly #context: ApiContext;
  readonly #subscribers = new Set<Subscriber>();
  /** The latest of recent requests: once one is deleted, nothing else tells who could see it. */
  readonly #recent = new Map<string, AccessRequest>();
  readonly #unread = new Set<string>();
  #isReading = false;
  #unfollow?: () => void;

  constructor(context: ApiContext) {
    this.#context = context;
  }

  streamsOf(user: string): number {
    return [...this.#subscribers].filter((subscriber) => subscriber.user === user).length;
  }

  /** The result ends the subscription. */
  subscribe(subscriber: Subscriber): () => void {
    this.#subscribers.add(subscriber);
    this.#unfollow ??= this.#context.store.onChange((_snapshot, changes) => this.#onChange(changes));
    return () => {
      this.#subscribers.delete(subscriber);
      if (this.#subscribers.size > 0) return;
      this.#unfollow?.();
      this.#unfollow = undefined;
      this.#recent.clear();
    };
  }

  remember(request: AccessRequest): void {
    if (this.#subscribers.size === 0) return;
    this.#recent.delete(request.id);
    this.#recent.set(request.id, request);
    if (this.#recent.size > MAX_REMEMBERED) this.#recent.delete(this.#recent.keys().next().value!);
  }

  #onChange({ requests, skipped }: Changes): void {
    if (skipped) this.#tell({ kind: "gap" });
    for (const id of requests) this.#unread.add(id);
    if (!this.#isReading) void this.#read();
  }

  /** One read at a time, so that no stream gets an older version after a newer one. */
  async #read(): Promise<void> {
    this.#isReading = true;
    try {
      for (const id of this.#unread) {
        this.#unread.delete(id);
        const request = await this.#context.store.requests.get(id);
        const gone = request ? undefined : this.#recent.get(id);
        this.#recent.delete(id);
        if (request) this.remember(request);
        if (request) this.#tell({ kind: "changed", request });
        else if (gone) this.#tell({ kind: "deleted", request: gone });
      }
    } catch {
      // The store reports its own outage.
      this.#unread.clear();
      this.#tell({ kind: "gap" });
    } finally {
      this.#isReading = false;
    }
  }

  #tell(news: News): void {
    for (const subscriber of this.#subscribers) {
      try {
        subscriber.hear(news);
      } catch (error) {
        this.#context.log.error("an event stream failed", { user: subscriber.user, error });
      }
    }
  }
}

const feeds = new WeakMap<ApiContext["store"], RequestFeed>();

export function feedOf(context: ApiContext): RequestFeed {
  let feed = feeds.get(context.store);
  if (!feed) feeds.set(context.store, feed = new RequestFeed(context));
  return feed;
}
