import { Buffer } from "node:buffer";
import { type IncomingMessage, ServerResponse, STATUS_CODES, validateHeaderName, validateHeaderValue } from "node:http";
import type { Socket } from "node:net";
import type { HeaderLines, Upgrade } from "../gateway/exchange.ts";
import { type ListenerOptions, MAX_HEADER_LINES } from "./listener.ts";
import { Http1Reply } from "./replies.ts";
import { detachBody } from "./request_body.ts";

const UNREADABLE_STATUSES = new Map([["HPE_HEADER_OVERFLOW", 431], ["ERR_HTTP_REQUEST_TIMEOUT", 408]]);
/** Closing at once, with bytes unread, would reset the connection and could lose the refusal. */
const LINGER = 1000;

export function serveHttp1(options: ListenerOptions, request: IncomingMessage, response: ServerResponse): void {
  const { socket, rawHeaders } = request;
  const reply = new Http1Reply(response, socket);
  if (hasTooManyLines(request)) {
    response.shouldKeepAlive = false;
    reply.head(431, ["Content-Length", "0"]);
    return reply.end();
  }
  options.handle({
    method: request.method!,
    target: request.url!,
    headers: rawHeaders,
    clientAddress: options.clientAddress(socket.remoteAddress ?? "", rawHeaders),
    body: hasBody(request)
      ? detachBody(request, { reply, timeout: options.timeouts.body, isWhole: () => request.complete })
      : undefined,
    reply,
    upgrade: undefined,
  });
}

/** Others are served as ordinary requests: an offer of h2c is optional, and an upgrade would lose the body. */
export function isUpgradable(request: IncomingMessage): boolean {
  return !hasTooManyLines(request) && !hasBody(request) && !/^h2c\b/i.test(request.headers.upgrade ?? "");
}

/** Node hands over the bare socket, so a refusal needs a response of its own, after which the connection closes. */
export function serveUpgrade(options: ListenerOptions, request: IncomingMessage, socket: Socket, early: Buffer): void {
  const response = new ServerResponse(request);
  const leave = () => socket.destroy();
  const drain = () => response.emit("drain");
  socket.on("error", leave);
  try {
    response.assignSocket(socket);
  } catch {
    // An earlier, pipelined request is still being answered.
    return void leave();
  }
  response.shouldKeepAlive = false;
  response.on("finish", () => socket.destroySoon());
  socket.on("end", leave).on("drain", drain);

  const reply = new Http1Reply(response, socket);
  const upgrade: Upgrade = {
    kind: "socket",
    accept(headers) {
      const head = switchingProtocols(headers);
      response.detachSocket(socket);
      socket.off("end", leave).off("drain", drain).on("close", reply.markClosed);
      socket.write(head);
      if (early.length > 0) socket.unshift(early);
      return socket;
    },
  };
  options.handle({
    method: request.method!,
    target: request.url!,
    headers: request.rawHeaders,
    clientAddress: options.clientAddress(socket.remoteAddress ?? "", request.rawHeaders),
    body: undefined,
    reply,
    upgrade,
  });
}

/** Node's own refusal destroys a TLS socket before the answer has left. */
export function refuseUnreadable({ code = "" }: Error & { code?: string }, socket: Socket): void {
  const status = UNREADABLE_STATUSES.get(code) ?? (code.startsWith("HPE_") ? 400 : undefined);
  const isAnswering = (socket as { _httpMessage?: ServerResponse })._httpMessage?.headersSent;
  if (status === undefined || isAnswering) return void socket.destroy();
  if (socket.writableEnded) return;
  socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nContent-Length: 0\r\nConnection: close\r\n\r\n`);
  const timer = setTimeout(() => socket.destroy(), LINGER);
  socket.on("close", () => clearTimeout(timer));
}

/** Node drops the lines past its limit without a word. Without its `Content-Length`, a dry run would be a real one. */
function hasTooManyLines({ rawHeaders }: IncomingMessage): boolean {
  return rawHeaders.length > 2 * MAX_HEADER_LINES;
}

function hasBody({ headers }: IncomingMessage): boolean {
  return headers["transfer-encoding"] !== undefined || Number(headers["content-length"] ?? 0) > 0;
}

function switchingProtocols(headers: HeaderLines): Buffer {
  let head = "HTTP/1.1 101 Switching Protocols\r\n";
  for (let index = 0; index < headers.length; index += 2) {
    validateHeaderName(headers[index]);
    validateHeaderValue(headers[index], headers[index + 1]);
    head += `${headers[index]}: ${headers[index + 1]}\r\n`;
  }
  return Buffer.from(`${head}\r\n`, "latin1");
}
