import { constants, type IncomingHttpHeaders, type ServerHttp2Session, type ServerHttp2Stream } from "node:http2";
import { deferDestroy } from "../gateway/http2_destroy.ts";
import { type ListenerOptions, MAX_HEADER_BYTES, MAX_HEADER_LINES } from "./listener.ts";
import { Http2Reply } from "./replies.ts";
import { detachBody } from "./request_body.ts";

export const HTTP2_OPTIONS = {
  settings: { maxConcurrentStreams: 1000, maxHeaderListSize: MAX_HEADER_BYTES },
  // In megabytes. Past it Node refuses new streams, and the default is used up by a few large lists.
  maxSessionMemory: 128,
  maxHeaderListPairs: MAX_HEADER_LINES,
  // An origin may repeat a header that should be single, and Node would throw.
  strictSingleValueFields: false,
};

const COLON = 0x3a;

function ignore(): void {}

/** Serves a connection's streams directly: Node's request and response objects for h2 would only add cost. */
export function serveHttp2(options: ListenerOptions, session: ServerHttp2Session): void {
  deferDestroy(session);
  const peer = session.socket.remoteAddress ?? "";
  let open = 0;
  let lastBusy = Date.now();

  function release(): void {
    if (--open === 0) lastBusy = Date.now();
  }

  // Node's own timeout counts pings as activity and a quiet watch as none.
  const sweep = setInterval(() => {
    if (open === 0 && Date.now() - lastBusy > options.timeouts.idle) session.destroy();
  }, options.timeouts.idle / 4);
  session.on("close", () => clearInterval(sweep)).on("error", ignore);

  session.on("stream", (stream: ServerHttp2Stream, fields: IncomingHttpHeaders, flags: number, raw: string[]) => {
    open++;
    stream.on("error", ignore);
    const reply = new Http2Reply(stream);
    reply.onClose(release);
    const target = fields[":path"];
    // Only CONNECT has no path.
    if (target === undefined) return stream.respond({ ":status": 405 }, { endStream: true });

    let start = 0;
    while (start < raw.length && raw[start].charCodeAt(0) === COLON) start += 2;
    const headers = raw.slice(start);
    const hasBody = (flags & constants.NGHTTP2_FLAG_END_STREAM) === 0 && fields["content-length"] !== "0";
    options.handle({
      method: fields[":method"]!,
      target,
      headers,
      clientAddress: options.clientAddress(peer, headers),
      body: hasBody
        ? detachBody(stream, { reply, timeout: options.timeouts.body, isWhole: () => !stream.aborted })
        : undefined,
      reply,
      upgrade: undefined,
    });
  });
}
