import { z } from "zod";
import type { Caller } from "../../gateway/caller.ts";
import { isRefusal } from "../../kube/status.ts";
import type { Rights } from "../../requests/rights.ts";
import type { ApiContext } from "../context.ts";
import { ApiError } from "../errors.ts";
import { defineRoute } from "../route.ts";
import { rawResponse } from "../schemas.ts";
import { noSuchRequest } from "./changes.ts";
import { feedOf, type News } from "./feed.ts";
import { name, rightsOf } from "./fields.ts";
import { viewOf } from "./view.ts";

export const MAX_EVENT_STREAMS_PER_USER = 32;
const MAX_UNSENT_BYTES = 1 << 20;
const RECHECK_INTERVAL = 500;
/** Load balancers close connections that stay silent. */
const KEEP_ALIVE_INTERVAL = 15_000;

const encoder = new TextEncoder();

export const eventsRoute = defineRoute({
  method: "GET",
  path: "/v1/events",
  summary: "Follow changes to the requests that the caller may see",
  description: "Server-sent events: `request` (the request as it is now), `request_deleted` (`{id}`), `resync` " +
    "(some were missed: list again) and `end` (`{reason}`). Nothing is replayed, so open the stream and then list.",
  query: z.object({ request: name.optional().describe("Only the request with this ID") }),
  response: rawResponse("text/event-stream"),
  async run(context, caller, { query: { request: id }, signal }) {
    const feed = feedOf(context);
    const watched = id === undefined ? undefined : await context.store.requests.get(id);
    if (id !== undefined && !(watched && rightsOf(caller).maySee(watched, "read"))) throw noSuchRequest(id);
    if (feed.streamsOf(caller.user.name) >= MAX_EVENT_STREAMS_PER_USER) {
      throw new ApiError(429, `You have ${MAX_EVENT_STREAMS_PER_USER} event streams open, which is the limit`);
    }
    const { body } = new EventStream(context, caller, { id, signal });
    if (watched) feed.remember(watched);
    const headers = { "Content-Type": "text/event-stream", "Cache-Control": "no-store", "X-Accel-Buffering": "no" };
    return new Response(body, { headers });
  },
});

/** One client's stream. Its caller is admitted again before every event, and as time passes. */
class EventStream {
  readonly body: ReadableStream<Uint8Array>;
  readonly #context: ApiContext;
  readonly #identity: Caller["identity"];
  readonly #onlyId?: string;
  readonly #cleanUp = new DisposableStack();
  #controller!: ReadableStreamDefaultController<Uint8Array>;
  #rights: Rights;

  constructor(context: ApiContext, caller: Caller, { id, signal }: { id?: string; signal: AbortSignal }) {
    this.#context = context;
    this.#identity = caller.identity;
    this.#onlyId = id;
    this.#rights = rightsOf(caller);
    this.body = new ReadableStream<Uint8Array>({
      start: (controller) => void (this.#controller = controller),
      cancel: () => this.#cleanUp.dispose(),
    }, new ByteLengthQueuingStrategy({ highWaterMark: MAX_UNSENT_BYTES }));

    const close = (): void => this.#close();
    signal.addEventListener("abort", close);
    this.#cleanUp.defer(() => signal.removeEventListener("abort", close));
    this.#cleanUp.defer(feedOf(context).subscribe({ user: caller.user.name, hear: (news) => this.#hear(news) }));
    this.#cleanUp.adopt(setInterval(() => this.#readmit(), RECHECK_INTERVAL), clearInterval);
    this.#cleanUp.adopt(setInterval(() => this.#write(": alive\n\n"), KEEP_ALIVE_INTERVAL), clearInterval);
    this.#write(": open\n\n");
    if (signal.aborted) close();
  }

  #hear(news: News): void {
    if (news.kind === "gap") return this.#send("resync", {});
    const { request } = news;
    if ((this.#onlyId ?? request.id) !== request.id || !this.#readmit()) return;
    if (!this.#rights.maySee(request, this.#onlyId ? "read" : "list")) return;
    if (news.kind === "deleted") this.#send("request_deleted", { id: request.id });
    else this.#send("request", viewOf(request, this.#rights, Date.now()));
  }

  #readmit(): boolean {
    const reason = this.#whyEnd();
    if (reason === undefined) return true;
    this.#send("end", { reason });
    this.#close();
    return false;
  }

  #whyEnd(): string | undefined {
    if (Date.now() >= this.#identity.expires) return "the token has expired";
    try {
      const caller = this.#context.gateway.admit(this.#identity);
      if (isRefusal(caller)) return caller.message;
      const { bundle, user } = this.#rights;
      if (caller.bundle.policy !== bundle || caller.user !== user) this.#rights = rightsOf(caller);
    } catch (error) {
      this.#context.log.error("an event stream could not be authorized", { user: this.#identity.user, error });
      return "the caller could not be authorized";
    }
  }

  #send(event: string, data: unknown): void {
    this.#write(`event: ${event}\ndata: ${JSON.stringify(data)}\n\n`);
  }

  #write(text: string): void {
    if (this.#cleanUp.disposed) return;
    this.#controller.enqueue(encoder.encode(text));
    // A client that does not read is dropped, and lists afresh when it comes back.
    if ((this.#controller.desiredSize ?? 0) < 0) this.#close();
  }

  #close(): void {
    if (this.#cleanUp.disposed) return;
    this.#cleanUp.dispose();
    this.#controller.close();
  }
}
