import type { Address } from "../config/deployment.ts";
import type { Log } from "../config/log.ts";
import type { Exchange, HeaderLines } from "../gateway/exchange.ts";
import type { KeyPair } from "./authority.ts";

/** `node` is for self-hosting. `deno` is `Deno.serve`, which Deno Deploy needs and which has no raw upgrades. */
export type ListenerKind = "node" | "deno";

/** How long a client may take, in milliseconds. Nothing bounds a response, so a quiet watch is never cut. */
export interface Timeouts {
  /** For the TLS handshake, and again for a request's headers. */
  readonly head: number;
  /** For a request's whole body. */
  readonly body: number;
  /** For a connection with no request open. Longer than Go's 90 s, so that clients close first. */
  readonly idle: number;
}

export const TIMEOUTS: Timeouts = { head: 20_000, body: 300_000, idle: 120_000 };
export const MAX_HEADER_BYTES = 64 * 1024;
export const MAX_HEADER_LINES = 1000;

export interface ListenerOptions {
  readonly address: Address;
  /** Absent: plain HTTP. */
  readonly certificate?: KeyPair;
  readonly timeouts: Timeouts;
  readonly log: Log;
  /** Must not throw. */
  handle(exchange: Exchange): void;
  clientAddress(peer: string, headers: HeaderLines): string;
  /** Undefined refuses the connection. Otherwise the result is called when the connection has closed. */
  admit(peer: string): (() => void) | undefined;
}

export interface Listener {
  readonly port: number;
  /** Absent where the runtime cannot change a certificate while it listens. */
  setCertificate?(certificate: KeyPair): void;
  /** Takes no more connections, gives open requests `grace` milliseconds, and then cuts them. */
  close(grace: number): Promise<void>;
}
