import type { ServerResponse } from "node:http";
import type { ServerHttp2Stream } from "node:http2";
import type { Socket } from "node:net";
import type { HeaderLines, Reply } from "../gateway/exchange.ts";

/** What all replies share: knowing when they are over, and telling those who asked. */
export class Closable {
  protected isClosed = false;
  #callbacks: (() => void)[] | undefined;

  onClose(callback: () => void): void {
    if (this.isClosed) callback();
    else (this.#callbacks ??= []).push(callback);
  }

  readonly markClosed = (): void => {
    if (this.isClosed) return;
    this.isClosed = true;
    for (const callback of this.#callbacks ?? []) callback();
    // The runtime's tables keep a closed stream until the next full collection, and it must not keep its whole call.
    this.#callbacks = undefined;
  };
}

const LINGER = 2000;

export class Http1Reply extends Closable implements Reply {
  readonly #response: ServerResponse;
  readonly #socket: Socket;
  #isLingering = false;

  constructor(response: ServerResponse, socket: Socket) {
    super();
    this.#response = response;
    this.#socket = socket;
    response.on("close", this.markClosed);
    if (response.socket) return;
    // A pipelined response that still waits for its turn is not told when the client leaves.
    socket.setMaxListeners(0).on("close", this.markClosed);
    this.onClose(() => socket.off("close", this.markClosed));
  }

  head(status: number, headers: HeaderLines, flush?: boolean): void {
    if (this.isClosed) return;
    this.#response.writeHead(status, headers as string[]);
    if (flush) this.#response.flushHeaders();
  }

  write(chunk: Uint8Array): boolean {
    return this.isClosed || this.#response.writableEnded || this.#response.write(chunk);
  }

  end(chunk?: Uint8Array): void {
    const response = this.#response;
    if (this.isClosed || response.writableEnded || this.#isLingering) return;
    if (response.shouldKeepAlive || response.req.complete) return void response.end(chunk);
    // Closing while the request's body still arrives resets the connection, and the client never sees this answer.
    this.#isLingering = true;
    if (chunk) response.write(chunk);
    const timer = setTimeout(() => response.end(), LINGER);
    this.onClose(() => clearTimeout(timer));
    response.req.once("end", () => response.end()).resume();
  }

  abort(): void {
    // Once the response is over, its connection may be serving another.
    if (!this.isClosed) this.#socket.destroy();
  }

  onDrain(callback: () => void): void {
    this.#response.once("drain", callback);
  }
}

/** h2 has no place for these, and Node throws on them. */
const CONNECTION_HEADERS = new Set([
  "connection",
  "http2-settings",
  "keep-alive",
  "proxy-connection",
  "te",
  "transfer-encoding",
  "upgrade",
]);

export class Http2Reply extends Closable implements Reply {
  readonly #stream: ServerHttp2Stream;

  constructor(stream: ServerHttp2Stream) {
    super();
    this.#stream = stream;
    // The client's reset comes as `aborted`; `close` may then wait for a request body that nobody reads.
    stream.on("close", this.markClosed).on("aborted", this.markClosed);
  }

  head(status: number, headers: HeaderLines): void {
    if (this.#isGone) return;
    const fields = [":status", `${status}`];
    for (let index = 0; index < headers.length; index += 2) {
      const name = headers[index].toLowerCase();
      if (!CONNECTION_HEADERS.has(name)) fields.push(name, headers[index + 1]);
    }
    this.#stream.respond(fields);
  }

  write(chunk: Uint8Array): boolean {
    // The answer to HEAD, a 204 and a 304 end with their headers.
    return this.#isGone || this.#stream.writableEnded || this.#stream.write(chunk);
  }

  end(chunk?: Uint8Array): void {
    if (!this.#isGone && !this.#stream.writableEnded) this.#stream.end(chunk);
  }

  abort(): void {
    // Without an error the stream would be reset with NO_ERROR, which reads as a whole reply.
    this.#stream.destroy(new Error("The reply was cut short"));
  }

  onDrain(callback: () => void): void {
    this.#stream.once("drain", callback);
  }

  get #isGone(): boolean {
    return this.#stream.closed || this.#stream.destroyed;
  }
}
