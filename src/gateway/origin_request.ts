import type { Duplex, Readable } from "node:stream";
import type { Dispatcher } from "undici";
import type { Connection, ConnectionPool } from "./connection_pool.ts";
import { OriginError } from "./origin_error.ts";
import type { OriginHeaders } from "./response_headers.ts";
import { plainFields, SharedStream, type StreamHandler } from "./shared_stream.ts";

export interface WireRequest {
  readonly method: string;
  readonly path: string;
  readonly headers: string[];
  readonly body?: Readable | Uint8Array;
  readonly upgrade?: string;
  /** Zero for a stream. */
  readonly headersTimeout?: number;
}

/** After `onError`, `onEnd`, `onUpgrade` or an abort, nothing more is called. */
export interface OriginHandler {
  onHead(status: number, headers: OriginHeaders): void;
  onData(chunk: Uint8Array): void;
  onEnd(): void;
  onError(error: Error): void;
  onUpgrade?(headers: OriginHeaders, socket: Duplex): void;
}

/** A write is never repeated, so it does not risk a connection that the origin may be closing for being idle. */
const WRITE_REUSE = 1000;
const LAST_STATUS = 599;
const CLOSED_CODES: ReadonlySet<unknown> = new Set(["UND_ERR_SOCKET", "ECONNRESET", "EPIPE"]);

/** One request to an origin, from taking a connection to giving it back. */
export class OriginRequest implements Dispatcher.DispatchHandler, StreamHandler {
  readonly #handler: OriginHandler;
  #pool?: ConnectionPool;
  #request?: WireRequest;
  #connection?: Connection;
  #stream?: SharedStream;
  #controller?: Dispatcher.DispatchController | SharedStream;
  #mayRepeat = false;
  #over = false;

  constructor(handler: OriginHandler) {
    this.#handler = handler;
  }

  start(pool: ConnectionPool, request: WireRequest): void {
    if (this.#over) return;
    this.#pool = pool;
    this.#request = request;
    // An exec over WebSocket is a GET too, and runs its command each time.
    const isRead = (request.method === "GET" || request.method === "HEAD") && !request.upgrade && !request.body;
    const mayShare = request.headersTimeout === 0 && isRead && request.method === "GET" && pool.shared.isOffered;
    const fields = mayShare && plainFields(request.path, request.headers);
    if (fields) return void (this.#controller = this.#stream = new SharedStream(pool.shared, fields, this));
    const connection = pool.take(isRead ? 0 : request.upgrade ? Infinity : Date.now() - WRITE_REUSE);
    this.#mayRepeat = isRead && connection.idleSince > 0;
    this.#send(connection);
  }

  pause(): void {
    if (!this.#over) this.#controller?.pause();
  }

  resume(): void {
    if (!this.#over) this.#controller?.resume();
  }

  abort(): void {
    if (this.#over) return;
    this.#over = true;
    this.#discard();
  }

  fail(error: Error): void {
    if (this.#over) return;
    this.abort();
    this.#handler.onError(error);
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.#controller = controller;
    if (this.#over) controller.abort(new Error("the request was given up before it was sent"));
  }

  onResponseStart(_: unknown, status: number, headers: OriginHeaders): void {
    this.#mayRepeat = false;
    if (status > LAST_STATUS) return this.fail(new OriginError("malformed", { detail: `it has the status ${status}` }));
    if (!this.#over && status >= 200) this.#handler.onHead(status, headers);
  }

  onResponseData(_: unknown, chunk: Uint8Array): void {
    if (!this.#over && chunk.length > 0) this.#handler.onData(chunk);
  }

  onResponseEnd(): void {
    if (this.#over) return;
    this.#over = true;
    if (this.#connection) this.#pool!.release(this.#connection);
    this.#handler.onEnd();
  }

  onRequestUpgrade(_: unknown, _status: number, headers: OriginHeaders, socket: Duplex): void {
    if (this.#over) return void socket.destroy();
    this.abort();
    this.#handler.onUpgrade!(headers, socket);
  }

  onResponseError(_: unknown, error: Error): void {
    if (this.#over || !this.#mayRepeat || !CLOSED_CODES.has((error as { code?: unknown }).code)) {
      return this.fail(error);
    }
    // The origin closed the pooled connection just as the request went out.
    this.#mayRepeat = false;
    this.#discard();
    this.#send(this.#pool!.take(Infinity));
  }

  onDeclined(): void {
    this.#controller = this.#stream = undefined;
    this.#send(this.#pool!.take(Infinity));
  }

  #send(connection: Connection): void {
    this.#connection = connection;
    connection.client.dispatch(this.#request as Dispatcher.DispatchOptions, this);
  }

  #discard(): void {
    this.#stream?.abort();
    if (this.#connection) this.#pool!.discard(this.#connection);
    this.#connection = undefined;
  }
}
