import { setTimeout as sleep } from "node:timers/promises";
import { CliError, type PrintableProblem, UsageError } from "./errors.ts";
import type { ClientOptions } from "./options.ts";
import { savedConnection } from "./saved_login.ts";
import { readServerEvents, type ServerEvent } from "./server_events.ts";

/** Above the server's own deadline for checking a bundle. */
const ANSWER_DEADLINE = 300_000;
const PAGE_SIZE = 500;
const WRITE_ATTEMPTS = 3;

/** The server answered with an error. */
export class ApiFailure extends CliError {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    readonly problems: readonly PrintableProblem[] = [],
  ) {
    super(message);
  }
}

/** The server gave no answer, or broke off. */
export class UnreachableError extends CliError {}

export interface Connection {
  /** The gateway's URL, without a trailing slash. */
  readonly server: string;
  /** PEM text, trusted besides the system's roots. */
  readonly ca?: string;
  /** Asked before every call, so that it can refresh. Absent for routes that need no token. */
  readonly token?: () => string | Promise<string>;
}

export type Query = Readonly<Record<string, string | number | boolean | undefined>>;

export interface CallOptions {
  readonly query?: Query;
  /** Bytes are sent as they are, under the `content-type` of `headers`; anything else as JSON. */
  readonly body?: unknown;
  readonly headers?: Readonly<Record<string, string>>;
  readonly signal?: AbortSignal;
}

export class ApiClient {
  readonly server: string;
  readonly #http: Deno.HttpClient | undefined;

  constructor(readonly connection: Connection) {
    this.server = connection.server;
    this.#http = connection.ca === undefined ? undefined : Deno.createHttpClient({ caCerts: [connection.ca] });
  }

  get<Answer>(path: string, query?: Query): Promise<Answer> {
    return this.call("GET", path, { query });
  }

  post<Answer>(path: string, body?: unknown, query?: Query): Promise<Answer> {
    return this.call("POST", path, { body, query });
  }

  delete<Answer>(path: string, query?: Query): Promise<Answer> {
    return this.call("DELETE", path, { query });
  }

  async call<Answer>(method: string, path: string, options: CallOptions = {}): Promise<Answer> {
    const response = await this.send(method, path, options);
    const text = await response.text().catch((error) => Promise.reject(this.#unreachable(error)));
    try {
      return (response.status === 204 ? undefined : JSON.parse(text)) as Answer;
    } catch {
      throw new CliError(`${this.server} did not answer with JSON: is it a Postern gateway?`);
    }
  }

  /** The items of a listing, page after page, up to `most`. */
  async list<Item>(path: string, query: Query = {}, most = Infinity): Promise<Item[]> {
    const items: Item[] = [];
    let cursor: string | undefined;
    do {
      const limit = Math.min(PAGE_SIZE, most - items.length);
      const page = await this.get<{ items: Item[]; next: string | null }>(path, { ...query, limit, cursor });
      items.push(...page.items);
      cursor = page.next ?? undefined;
    } while (cursor !== undefined && items.length < most);
    return items.slice(0, most);
  }

  /** Resolves once the stream is open, so that nothing is missed by a read that follows. It ends when `signal` aborts. */
  async events(path: string, options: CallOptions = {}): Promise<AsyncGenerator<ServerEvent>> {
    const response = await this.send("GET", path, { ...options, headers: { accept: "text/event-stream" } });
    return this.#eventsOf(response, options.signal);
  }

  async *#eventsOf(response: Response, signal: AbortSignal | undefined): AsyncGenerator<ServerEvent> {
    try {
      if (response.body) yield* readServerEvents(response.body);
    } catch (error) {
      if (!signal?.aborted) throw this.#unreachable(error);
    }
  }

  /** The successful response, unread. Throws `ApiFailure` or `UnreachableError`. */
  async send(method: string, path: string, options: CallOptions = {}): Promise<Response> {
    const url = new URL(this.server + path);
    for (const [name, value] of Object.entries(options.query ?? {})) {
      if (value !== undefined) url.searchParams.set(name, String(value));
    }
    const headers = new Headers(options.headers);
    if (this.connection.token) headers.set("authorization", `Bearer ${await this.connection.token()}`);
    if (method !== "GET" && !headers.has("idempotency-key")) headers.set("idempotency-key", crypto.randomUUID());
    const isJson = options.body !== undefined && !(options.body instanceof Uint8Array);
    if (isJson) headers.set("content-type", "application/json");
    const body = isJson ? JSON.stringify(options.body) : options.body as Uint8Array<ArrayBuffer> | undefined;

    const late = new AbortController();
    const timer = setTimeout(() => late.abort(new Error("it did not answer in time")), ANSWER_DEADLINE);
    const signal = AbortSignal.any(options.signal ? [late.signal, options.signal] : [late.signal]);
    try {
      for (let attempt = 1;; attempt++) {
        // A redirect could carry the token elsewhere.
        const response = await fetch(url, { method, headers, body, signal, redirect: "manual", client: this.#http });
        if (response.ok) return response;
        const failure = await this.#failure(response);
        // A write that timed out may still land. Repeating it under the same key settles which.
        if (response.status !== 503 || method === "GET" || attempt === WRITE_ATTEMPTS) throw failure;
        await sleep(response.headers.get("retry-after") === "0" ? 0 : 1000, undefined, { signal });
      }
    } catch (error) {
      throw error instanceof ApiFailure ? error : this.#unreachable(error);
    } finally {
      clearTimeout(timer);
    }
  }

  close(): void {
    this.#http?.close();
  }

  async #failure(response: Response): Promise<ApiFailure> {
    const { status } = response;
    const error = (await response.json().catch(() => undefined))?.error;
    if (typeof error?.message !== "string") {
      return new ApiFailure(status, "unexpected", `${this.server} answered ${status}: is it a Postern gateway?`);
    }
    const hint = status === 401 ? `\nSign in with "postern login ${this.server}", or pass another --token.` : "";
    return new ApiFailure(status, String(error.code), error.message + hint, error.problems ?? []);
  }

  #unreachable(error: unknown): UnreachableError {
    return new UnreachableError(explainNetworkError(this.server, error), { cause: error });
  }
}

/** Says in plain words why a `fetch` failed, and what to do about it. */
export function explainNetworkError(server: string, error: unknown): string {
  let text = "";
  for (let cause = error; cause instanceof Error; cause = cause.cause) text += `: ${cause.message}`;
  if (/not valid for|NotValidForName/i.test(text)) {
    return `The certificate of ${server} is for another host name: use the gateway's public URL`;
  }
  if (/certificate.*expired/i.test(text)) return `The certificate of ${server} has expired`;
  if (/certificate/i.test(text)) {
    return `The certificate of ${server} is not trusted: pass its CA with --ca-file or POSTERN_CA_FILE ` +
      "(a gateway with its own CA writes it to ca.pem in its data folder)";
  }
  if (/refused/i.test(text)) return `Cannot reach ${server}: connection refused. Is the gateway running?`;
  if (/dns error|lookup/i.test(text)) return `Cannot reach ${server}: the host name is unknown`;
  if (/corrupt message|InvalidContentType/i.test(text)) return `Cannot reach ${server}: it does not speak TLS`;
  if (/invalid HTTP version/i.test(text)) return `Cannot reach ${server}: it does not speak plain HTTP. Try https://`;
  return `Cannot reach ${server}: ${text.split(": ").at(-1) || String(error)}`;
}

/** A gateway's URL as people type it, without a trailing slash. A bare host means https. */
export function parseServerUrl(text: string): string {
  const url = URL.parse(text.includes("://") ? text : `https://${text}`);
  if (!url || !["http:", "https:"].includes(url.protocol) || url.username || url.password || url.search) {
    throw new UsageError(`Invalid server URL "${text}": expected one like https://gateway.example.com`);
  }
  return url.origin + url.pathname.replace(/\/+$/, "");
}

export async function readCaFile(path: string): Promise<string> {
  const pem = await Deno.readTextFile(path).catch((error: Error) => {
    throw new CliError(`Cannot read the CA file ${path}: ${error.message.replace(/ \(os error.*/, "")}`);
  });
  if (!pem.includes("-----BEGIN CERTIFICATE-----")) throw new CliError(`${path} holds no PEM certificate`);
  return pem.replace(/^\ufeff/, "");
}

/** A client for the gateway that the options, else the environment, else the last login name. */
export async function connect(options: ClientOptions): Promise<ApiClient> {
  const named = options.server ?? (Deno.env.get("POSTERN_SERVER") || undefined);
  const token = (options.token ?? (Deno.env.get("POSTERN_TOKEN") || undefined))?.trim();
  const caFile = options.caFile ?? (Deno.env.get("POSTERN_CA_FILE") || undefined);
  if (token !== undefined && !/^[!-~]+$/.test(token)) {
    throw new UsageError("The token is empty, or holds spaces or characters that no token has");
  }
  const wanted = named === undefined ? undefined : parseServerUrl(named);
  const saved = await Promise.try(() => savedConnection(wanted)).catch((error) => {
    // With a server and a token at hand, a login could add only its CA.
    if (wanted === undefined || token === undefined) throw error;
    return undefined;
  });
  const server = wanted ?? saved?.server;
  if (server === undefined) throw new CliError('Not signed in: run "postern login URL", or pass --server and --token');
  if (token === undefined && !saved) {
    throw new CliError(`Not signed in to ${server}: run "postern login ${server}", or pass --token`);
  }
  const ca = caFile === undefined ? saved?.ca : await readCaFile(caFile);
  return new ApiClient({ server, ca, token: token === undefined ? saved?.token : () => token });
}
