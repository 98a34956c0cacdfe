import { type ClientHttp2Stream, constants, type IncomingHttpHeaders, type OutgoingHttpHeaders } from "node:http2";
import { Readable } from "node:stream";
import type { HeaderLines } from "./exchange.ts";
import { OriginError } from "./origin_error.ts";
import type { OriginHeaders } from "./response_headers.ts";
import type { SharedConnections } from "./shared_connections.ts";
import { Turns } from "./turns.ts";

export interface StreamHandler {
  onResponseStart(stream: SharedStream, status: number, headers: OriginHeaders): void;
  onResponseData(stream: SharedStream, chunk: Uint8Array): void;
  onResponseEnd(): void;
  fail(error: Error): void;
  /** Nothing has been answered, so the request can go out on a connection of its own. */
  onDeclined(): void;
}

const PLAIN_NAME = /^[a-z0-9-]+$/;
const PLAIN_VALUE = /^[!-~](?:[ -~]*[!-~])?$/;
/** nginx answers a field above 8 KiB, or 32 KiB in all, by closing the connection, with other users' streams on it. */
const MAX_FIELD_BYTES = 4 * 1024;
const MAX_HEAD_BYTES = 16 * 1024;
/** When a lock ends thousands of streams, their clients hear of it before the origin does. */
const cancels = new Turns(200);

/**
 * A GET as h2 fields, if they are so plain that they must arrive as they are. h2 libraries may drop a field that they
 * find invalid, and without `Impersonate-User` the request would run as Postern itself.
 */
export function plainFields(path: string, lines: HeaderLines): OutgoingHttpHeaders | undefined {
  if (path.length > MAX_FIELD_BYTES) return undefined;
  const fields: Record<string, string | string[]> = Object.create(null);
  fields[":path"] = path;
  let bytes = path.length;
  for (let index = 0; index < lines.length; index += 2) {
    const [name, value] = [lines[index], lines[index + 1]];
    const size = name.length + value.length;
    if (size > MAX_FIELD_BYTES || (bytes += size) > MAX_HEAD_BYTES) return undefined;
    if (!PLAIN_NAME.test(name) || !PLAIN_VALUE.test(value)) return undefined;
    if (name in fields && name !== "impersonate-group") return undefined;
    fields[name] = name in fields ? [fields[name], value].flat() : value;
  }
  return fields;
}

/** One watch or followed log on a shared connection. */
export class SharedStream {
  readonly #handler: StreamHandler;
  #stream: ClientHttp2Stream | undefined;
  #isOver = false;

  constructor(connections: SharedConnections, fields: OutgoingHttpHeaders, handler: StreamHandler) {
    this.#handler = handler;
    connections.open(fields, () => !this.#isOver).then((stream) => this.#follow(stream)).catch((e) => handler.fail(e));
  }

  pause(): void {
    this.#stream?.pause();
  }

  resume(): void {
    this.#stream?.resume();
  }

  abort(): void {
    this.#isOver = true;
    const stream = this.#stream;
    // What has not been read would keep the stream from closing.
    if (stream) cancels.later(() => stream.resume().close(constants.NGHTTP2_CANCEL));
  }

  #follow(stream: ClientHttp2Stream | undefined): void {
    const handler = this.#handler;
    this.#stream = stream?.on("error", ignore);
    if (this.#isOver) return this.abort();
    if (!stream) return handler.onDeclined();
    let hasHead = false;
    let isWhole = false;
    // A reset with NO_ERROR ends the data too. Only the reply's own end comes while the stream is still open.
    stream.push = (chunk: Uint8Array | null) => {
      if (chunk === null && !stream.closed && !stream.destroyed) isWhole = true;
      return Readable.prototype.push.call(stream, chunk);
    };
    stream.on("response", (fields: IncomingHttpHeaders, _flags: number, raw: string[]) => {
      hasHead = true;
      // Not before: data that came in one packet with the head would be handed over ahead of it.
      stream.on("data", (chunk: Uint8Array) => handler.onResponseData(this, chunk));
      try {
        handler.onResponseStart(this, Number(fields[":status"]), headersOf(raw));
      } catch (cause) {
        handler.fail(new OriginError("malformed", { cause }));
      }
    });
    stream.on("close", () => {
      if (this.#isOver) return;
      if (!hasHead) handler.onDeclined();
      else if (isWhole && stream.readableEnded) handler.onResponseEnd();
      else handler.fail(new OriginError("closed"));
    });
  }
}

function ignore(): void {}

/** Node would join repeated lines, such as those of `Warning`. */
function headersOf(raw: readonly string[]): OriginHeaders {
  const headers: Record<string, string | string[]> = Object.create(null);
  for (let index = 0; index < raw.length; index += 2) {
    const [name, value] = [raw[index], raw[index + 1]];
    if (!name.startsWith(":")) headers[name] = name in headers ? [headers[name], value].flat() : value;
  }
  return headers;
}
