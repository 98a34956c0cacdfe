import { type Readable, Transform } from "node:stream";
import { isJson } from "../kube/filtered_request.ts";
import { type Refusal, refuse, statusJson } from "../kube/status.ts";
import type { Call } from "./call.ts";
import { valueOf } from "./header_lines.ts";
import { OriginError } from "./origin_error.ts";
import type { Outgoing } from "./origin_link.ts";
import type { OriginHandler, OriginRequest } from "./origin_request.ts";
import { type OriginHeaders, passResponseHeaders } from "./response_headers.ts";

const NEWLINE = 0x0a;

/** Sends the request on, and the response back untouched. `body` is given when it has been read already. */
export function relay(call: Call, body: Uint8Array | Readable | undefined = boundedBody(call)): void {
  new Relay(call).send(body === undefined ? call.outgoing() : call.outgoing({ body }));
}

/** Copies an origin's response to the client, as fast as the client takes it. */
export class Relay implements OriginHandler {
  protected readonly call: Call;
  #request?: OriginRequest;
  /** A small reply goes out with its headers in one write. */
  #missing = NaN;
  #isBetweenLines = true;

  constructor(call: Call) {
    this.call = call;
  }

  send(outgoing: Outgoing): void {
    if (this.call.isOver) return;
    const request = this.#request = this.call.link.send(outgoing, this);
    this.call.onOver(() => request.abort());
  }

  onHead(status: number, headers: OriginHeaders): void {
    const { call } = this;
    // kubectl would take it for the user's own token. Behind /proxy, though, a 401 is the application's.
    if (status === 401 && call.request.verb !== "proxy") return call.fail(call.link.credentialRefused());
    this.#missing = Number(headers["content-length"]);
    call.head(status, passResponseHeaders(headers), call.isStream || call.request.verb === "proxy");
    const isEventStream = call.request.verb === "watch" && status === 200 && Number.isNaN(this.#missing) &&
      isJson(`${headers["content-type"]}`) && !headers["content-encoding"];
    if (isEventStream) {
      call.onCut = (refusal) => this.#isBetweenLines ? endWatch(call, refusal) : call.exchange.reply.abort();
    }
  }

  onData(chunk: Uint8Array): void {
    const { call } = this;
    const { reply } = call.exchange;
    if (call.isStream) {
      call.lastActive = Date.now();
      this.#isBetweenLines = chunk[chunk.length - 1] === NEWLINE;
    }
    if ((this.#missing -= chunk.length) === 0) return reply.end(chunk);
    if (reply.write(chunk)) return;
    this.#request!.pause();
    reply.onDrain(() => this.#request!.resume());
  }

  onEnd(): void {
    this.call.exchange.reply.end();
  }

  onError(error: Error): void {
    this.call.fail(OriginError.from(error));
  }
}

/** Ends a watch between two events. The last one tells the user why, in the way that the API server does. */
export function endWatch({ exchange }: Call, refusal: Refusal | undefined): void {
  const event = refusal && refusal.code !== 503 ? `{"type":"ERROR","object":${statusJson(refusal)}}\n` : undefined;
  exchange.reply.end(event === undefined ? undefined : new TextEncoder().encode(event));
}

export function bodyTooLarge(limit: number): Refusal {
  return refuse(413, `the request body is larger than the limit of ${limit} bytes`);
}

/** A body with a Content-Length has been checked already. One without is counted as it passes. */
function boundedBody(call: Call): Readable | undefined {
  const { body } = call.exchange;
  if (body === undefined || valueOf(call.headers.passed, "content-length") !== undefined) return body;
  const limit = call.context.deployment.limits.requestBodySize;
  let length = 0;
  const counter = new Transform({
    transform(chunk: Uint8Array, _, done): void {
      length += chunk.length;
      if (length <= limit) done(null, chunk);
      else call.cut(bodyTooLarge(limit));
    },
  });
  body.on("error", (error) => counter.destroy(error));
  return body.pipe(counter).on("error", () => {});
}
