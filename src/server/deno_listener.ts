import { Readable } from "node:stream";
import type { Upgrade } from "../gateway/exchange.ts";
import { FetchReply } from "./fetch_reply.ts";
import type { Listener, ListenerOptions } from "./listener.ts";
import { detachBody } from "./request_body.ts";

/** The listener for Deno Deploy. `Deno.serve` shows no connections, so their limits are the platform's. */
export function listenWithDeno(options: ListenerOptions): Listener {
  const { address, certificate, log } = options;
  const open = new Set<FetchReply>();
  const server = Deno.serve({
    hostname: address.host,
    port: address.port,
    ...certificate,
    onListen() {},
    onError(error) {
      log.debug("A response failed", { error });
      return new Response(null, { status: 500 });
    },
  }, (request, info) => {
    const reply = new FetchReply(request.method);
    open.add(reply);
    reply.onClose(() => open.delete(reply));
    serve(options, request, info, reply);
    return reply.response;
  });

  return {
    port: server.addr.port ?? address.port,
    async close(grace) {
      const stopped = server.shutdown();
      const late = Promise.withResolvers<void>();
      const timer = setTimeout(late.resolve, grace);
      await Promise.race([stopped, late.promise]);
      clearTimeout(timer);
      for (const reply of open) reply.abort();
    },
  };
}

function serve(options: ListenerOptions, request: Request, info: Deno.ServeHandlerInfo, reply: FetchReply): void {
  const headers = headerLines(request.headers);
  const peer = "hostname" in info.remoteAddr ? info.remoteAddr.hostname : "";
  // Deno.serve itself refuses an upgrade that declares a body, even an empty one.
  const isUpgrade = request.headers.has("upgrade") && !/^h2c\b/i.test(request.headers.get("upgrade")!);
  const body = isUpgrade || request.headers.get("content-length") === "0" ? null : request.body;
  let isWebSocket = false;
  const upgrade: Upgrade = {
    kind: "websocket",
    accept(protocol) {
      // Upgrading aborts the signal, which must not read as the client's leaving.
      request.signal.removeEventListener("abort", complete);
      const { socket, response } = Deno.upgradeWebSocket(request, { protocol });
      isWebSocket = true;
      socket.addEventListener("close", reply.markClosed);
      reply.answerWith(response);
      return socket;
    },
  };
  const complete = () => isWebSocket || reply.markClosed();
  info.completed.then(complete, complete);
  // Until there is a response, only the signal tells that the client has left.
  request.signal.addEventListener("abort", complete);
  // A handler that never answers would be kept for ever.
  reply.onClose(() => reply.answerWith(new Response(null, { status: 500 })));

  options.handle({
    method: request.method,
    // `request.url` is as it was sent; `new URL` would remove dot segments.
    target: request.url.replace(/^[^/]*\/\/[^/]*/, ""),
    headers,
    clientAddress: options.clientAddress(peer, headers),
    body: body ? readBody(request, body, { reply, timeout: options.timeouts.body }) : undefined,
    reply,
    upgrade: isUpgrade ? upgrade : undefined,
  });
}

/** The runtime joins repeated lines with ", ". Each `--as-group` must be a line again, and each is then checked. */
function headerLines(headers: Headers): string[] {
  return [...headers].flatMap(([name, value]) =>
    name === "impersonate-group" ? value.split(", ").flatMap((group) => [name, group]) : [name, value]
  );
}

/** The runtime ends a body that its client broke off either with an error (HTTP/1.1) or as if it were whole (h2). */
function readBody(
  request: Request,
  body: ReadableStream<Uint8Array>,
  { reply, timeout }: { reply: FetchReply; timeout: number },
): Readable {
  const declared = request.headers.get("content-length");
  const source = Readable.from(body, { objectMode: false });
  let received = 0;
  source.on("data", (chunk: Uint8Array) => received += chunk.length).on("error", reply.markClosed);
  const isWhole = () => !request.signal.aborted && (declared === null || received === Number(declared));
  return detachBody(source, { reply, timeout, isWhole });
}
