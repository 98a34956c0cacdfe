import { connectorFor, type TlsSettings } from "./connector.ts";
import { SharedConnections } from "./shared_connections.ts";
import { Client } from "./undici.ts";

export interface Connection {
  readonly client: Client;
  /** When its last response ended. Zero while it has carried none. */
  idleSince: number;
}

/** Above the API server's own minute, so that its answer to a slow request is the one the client gets. */
const HEADERS_TIMEOUT = 70_000;
/** Below the minute after which common load balancers forget a connection. */
const KEEP_ALIVE = 50_000;
const MAX_IDLE = 256;
const MAX_HEADER_BYTES = 128 * 1024;

/**
 * HTTP/1.1 connections to one origin, one request on each. undici's own pool walks all its connections for every
 * request, which thousands of watches make slow, and it does not tell whether a connection was used before.
 */
export class ConnectionPool {
  readonly shared: SharedConnections;
  readonly #origin: string;
  readonly #options: Client.Options;
  readonly #idle: Connection[] = [];
  #closed = false;

  constructor(origin: string, tls: TlsSettings) {
    this.#origin = origin;
    this.shared = new SharedConnections(new URL(origin), connectorFor(tls, { allowH2: true }));
    this.#options = {
      connect: connectorFor(tls, { allowH2: false }),
      allowH2: false,
      headersTimeout: HEADERS_TIMEOUT,
      bodyTimeout: 0,
      keepAliveTimeout: KEEP_ALIVE,
      maxHeaderSize: MAX_HEADER_BYTES,
    };
  }

  /** The connection that was used last, if that was no earlier than `usedSince`; else a new one. */
  take(usedSince: number): Connection {
    const idle = this.#idle;
    if (idle.length > 0 && idle[idle.length - 1].idleSince >= usedSince) return idle.pop()!;
    const connection = { client: new Client(this.#origin, this.#options), idleSince: 0 };
    connection.client.on("disconnect", () => {
      const index = idle.indexOf(connection);
      if (index >= 0) this.discard(idle.splice(index, 1)[0]);
    });
    return connection;
  }

  release(connection: Connection): void {
    if (this.#closed || this.#idle.length >= MAX_IDLE) return this.discard(connection);
    connection.idleSince = Date.now();
    this.#idle.push(connection);
  }

  discard({ client }: Connection): void {
    // Not at once: this is often called from within the client's own parser.
    queueMicrotask(() => client.destroy().catch(() => {}));
  }

  /** Requests in flight go on, and their connections close when they end. */
  close(): void {
    this.#closed = true;
    this.shared.close();
    for (const connection of this.#idle.splice(0)) this.discard(connection);
  }
}
