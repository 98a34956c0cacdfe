import http2, {
  type ClientHttp2Session,
  type ClientHttp2Stream,
  constants,
  type OutgoingHttpHeaders,
} from "node:http2";
import type { TLSSocket } from "node:tls";
import type { buildConnector } from "undici";
import { deferDestroy } from "./http2_destroy.ts";

/** So that one lost connection ends no more than this many. */
const STREAMS_PER_CONNECTION = 100;
/** After so many, no stream joins. nghttp2 takes 1,000 for an attack, and would end every user's streams. */
const CANCELS_PER_CONNECTION = 500;
/** What a stream may hold for a client that does not read. It also bounds a stream's bytes per round trip. */
const STREAM_WINDOW = 256 * 1024;
/** A connection that has answered no ping by the next one is given up, and so is one that is no longer used. */
const PING_INTERVAL = 30_000;
/** How long an origin without h2 is not asked for it again. */
const REMEMBER_REFUSAL = 10 * 60_000;
const SETTINGS_TIMEOUT = 5000;

const SESSION_OPTIONS = {
  settings: { enablePush: false, initialWindowSize: STREAM_WINDOW },
  maxSessionMemory: 128,
  maxHeaderListPairs: 1000,
};

interface Shared {
  readonly session: ClientHttp2Session;
  streams: number;
  cancels: number;
}

/** h2 connections to one origin, for watches and followed logs. A TLS connection for each would take twice the memory. */
export class SharedConnections {
  readonly #url: URL;
  readonly #connect: buildConnector.connector;
  readonly #all = new Set<Shared>();
  #connecting: Promise<void> | undefined;
  #refusedUntil: number;

  constructor(url: URL, connect: buildConnector.connector) {
    this.#url = url;
    this.#connect = connect;
    this.#refusedUntil = url.protocol === "https:" ? 0 : Infinity;
  }

  get isOffered(): boolean {
    return Date.now() >= this.#refusedUntil;
  }

  /** Gives nothing if the origin has no h2 or the stream is no longer wanted, and rejects if it cannot be reached. */
  async open(fields: OutgoingHttpHeaders, isWanted: () => boolean): Promise<ClientHttp2Stream | undefined> {
    while (this.isOffered && isWanted()) {
      const shared = this.#all.values().find(hasRoom);
      if (shared) return this.#request(shared, fields);
      await (this.#connecting ??= this.#add().finally(() => this.#connecting = undefined));
    }
    return undefined;
  }

  /** Open streams go on, and their connections close when they end. */
  close(): void {
    this.#refusedUntil = Infinity;
    for (const { session, streams } of this.#all) if (streams === 0) session.destroy();
  }

  #request(shared: Shared, fields: OutgoingHttpHeaders): ClientHttp2Stream {
    const stream = shared.session.request(fields, { endStream: true });
    shared.streams++;
    return stream.on("close", () => {
      if (stream.rstCode === constants.NGHTTP2_CANCEL) shared.cancels++;
      if (--shared.streams === 0 && this.#refusedUntil === Infinity) shared.session.destroy();
    });
  }

  async #add(): Promise<void> {
    const { host, hostname, protocol, port } = this.#url;
    const socket = await new Promise<TLSSocket>((resolve, reject) => {
      const address = { host, hostname: hostname.replace(/^\[|\]$/g, ""), protocol, port };
      this.#connect(address, (error, socket) => error ? reject(error) : resolve(socket as TLSSocket));
    });
    socket.on("error", () => {});
    const session = socket.alpnProtocol === "h2" ? await startSession(this.#url, socket) : undefined;
    const shared = session && { session, streams: 0, cancels: 0 };
    if (!shared || !hasRoom(shared) || !this.isOffered) {
      this.#refusedUntil = Math.max(this.#refusedUntil, Date.now() + REMEMBER_REFUSAL);
      return void (session ?? socket).destroy();
    }
    this.#all.add(shared);
    shared.session.on("close", () => this.#all.delete(shared));
    watchOver(shared, socket);
  }
}

function hasRoom({ session, streams, cancels }: Shared): boolean {
  if (session.closed || session.destroyed || cancels >= CANCELS_PER_CONNECTION) return false;
  return streams < Math.min(STREAMS_PER_CONNECTION, session.remoteSettings.maxConcurrentStreams ?? Infinity);
}

/** Waits for the origin's settings, which say how many streams it takes. */
function startSession(url: URL, socket: TLSSocket): Promise<ClientHttp2Session | undefined> {
  const session = deferDestroy(http2.connect(url, { ...SESSION_OPTIONS, createConnection: () => socket }));
  const timer = setTimeout(() => session.destroy(), SETTINGS_TIMEOUT);
  return new Promise<ClientHttp2Session | undefined>((resolve) => {
    session.on("error", () => {}).on("close", () => resolve(undefined));
    session.once("remoteSettings", () => {
      session.setLocalWindowSize(STREAMS_PER_CONNECTION * STREAM_WINDOW);
      resolve(session);
    });
  }).finally(() => clearTimeout(timer));
}

/** Without pings, new streams would go on joining a connection that the network has dropped. */
function watchOver(shared: Shared, socket: TLSSocket): void {
  const { session } = shared;
  let isAnswered = true;
  const timer = setInterval(() => {
    if (session.destroyed) return;
    if (!isAnswered) return void socket.destroy();
    if (shared.streams === 0) return session.close();
    // After the origin's GOAWAY no stream joins, and Node sends no ping.
    if (session.closed) return;
    isAnswered = false;
    session.ping(() => isAnswered = true);
  }, PING_INTERVAL);
  session.on("close", () => clearInterval(timer));
}
