import type { HeaderLines, Reply } from "../gateway/exchange.ts";
import { Closable } from "./replies.ts";

const BUFFERED_BYTES = 64 * 1024;
const BODILESS_STATUSES = new Set([204, 205, 304]);

/** A `Reply` that becomes the `Response` of a `Deno.serve` handler. */
export class FetchReply extends Closable implements Reply {
  readonly #method: string;
  readonly #result = Promise.withResolvers<Response>();
  #init: { status: number; headers: [string, string][] } = { status: 500, headers: [] };
  #body: ReadableStreamDefaultController<Uint8Array> | undefined;
  #hasEnded = false;
  #drained: (() => void)[] = [];

  constructor(method: string) {
    super();
    this.#method = method;
  }

  get response(): Promise<Response> {
    return this.#result.promise;
  }

  /** Answers with a response that the runtime made, as it does for a WebSocket. */
  answerWith(response: Response): void {
    this.#hasEnded = true;
    this.#result.resolve(response);
  }

  head(status: number, lines: HeaderLines, flush?: boolean): void {
    const headers: [string, string][] = [];
    for (let index = 0; index < lines.length; index += 2) headers.push([lines[index], lines[index + 1]]);
    this.#init = { status, headers };
    if (this.#method === "HEAD" || BODILESS_STATUSES.has(status)) this.end();
    else if (flush) this.#stream();
  }

  write(chunk: Uint8Array): boolean {
    if (this.#hasEnded || this.isClosed) return true;
    const body = this.#stream();
    body.enqueue(chunk);
    return body.desiredSize! > 0;
  }

  end(chunk?: Uint8Array): void {
    if (this.#hasEnded || this.isClosed) return;
    if (!this.#body) return this.answerWith(new Response(chunk as Uint8Array<ArrayBuffer> | undefined, this.#init));
    this.#hasEnded = true;
    if (chunk) this.#body.enqueue(chunk);
    this.#body.close();
  }

  abort(): void {
    // The runtime prints the reason, and a string has no stack.
    this.#stream().error("The reply was cut short");
    this.markClosed();
  }

  onDrain(callback: () => void): void {
    this.#drained.push(callback);
  }

  #stream(): ReadableStreamDefaultController<Uint8Array> {
    if (this.#body) return this.#body;
    const stream = new ReadableStream<Uint8Array>({
      start: (controller) => void (this.#body = controller),
      pull: () => this.#drained.splice(0).forEach((callback) => callback()),
      cancel: this.markClosed,
    }, new ByteLengthQueuingStrategy({ highWaterMark: BUFFERED_BYTES }));
    if (!this.#hasEnded) this.#result.resolve(new Response(stream, this.#init));
    return this.#body!;
  }
}
