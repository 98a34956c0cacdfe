import type { Duplex, Readable } from "node:stream";

/** Names and values in turn, one pair for each header line. Each character is one byte (Latin-1). */
export type HeaderLines = readonly string[];

/** Where a response goes. Node's HTTP/1.1 and h2 responses and `Deno.serve` each have an adapter. */
export interface Reply {
  /** Headers may wait for the first chunk unless `flush` is set. */
  head(status: number, headers: HeaderLines, flush?: boolean): void;
  /** False asks the writer to wait for `onDrain`. */
  write(chunk: Uint8Array): boolean;
  /** Does nothing once the response has ended. */
  end(chunk?: Uint8Array): void;
  /** Cuts the response short in a way that the client notices. */
  abort(): void;
  /** Calls back once, when writing may go on. */
  onDrain(callback: () => void): void;
  /** Calls back once, when the response is over: ended, aborted, or left by the client. At once if it already is. */
  onClose(callback: () => void): void;
}

/** A client's wish to switch protocols. Until it is accepted, `Reply` can still refuse it with a plain response. */
export type Upgrade =
  /** Sends a 101 with these headers and yields the connection's bytes, those already read included. */
  | { readonly kind: "socket"; accept(headers: HeaderLines): Duplex }
  /** For runtimes that hand out no raw socket: they can only accept a WebSocket. */
  | { readonly kind: "websocket"; accept(protocol: string | undefined): WebSocket };

/** One request and its response, whichever listener took it. */
export interface Exchange {
  readonly method: string;
  /** The request target as it was sent: never decoded or normalised. */
  readonly target: string;
  /** Without h2's pseudo-headers. Names may be in any case. */
  readonly headers: HeaderLines;
  /** The peer's address or, behind a trusted proxy, the client's. */
  readonly clientAddress: string;
  /** Undefined when the request has none. */
  readonly body: Readable | undefined;
  readonly reply: Reply;
  readonly upgrade?: Upgrade;
}
