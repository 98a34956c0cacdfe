/** A client that sends targets and header lines exactly as given, which `fetch` does not. */
import { Buffer } from "node:buffer";
import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import { keepLatin1 } from "../../src/gateway/latin1_socket.ts";
import { keepBackPressure } from "../../src/gateway/tls_back_pressure.ts";
import { deferDestroy } from "../../src/gateway/http2_destroy.ts";
import { waitFor } from "./wait.ts";

export function headerValues(rawHeaders, name) {
  return rawHeaders.filter((_, index) => index % 2 === 1 && rawHeaders[index - 1].toLowerCase() === name.toLowerCase());
}

/**
 * Options: `token`, `json` or `body`, `headers` (an object; a list is one line for each value), `ca`, `h2`.
 * Gives `{status, headers, rawHeaders, values(name), bytes, text, json}`, and throws if the reply is cut short.
 */
export async function request(url, method, target, options = {}) {
  const response = await open(url, method, target, options);
  if (await response.closed === "aborted") throw new Error(`The reply to ${method} ${target} was cut short`);
  return response;
}

/**
 * Resolves at the response's head. `text` grows as the body arrives, `readUntil(text)` waits for some, `closed`
 * resolves to "ended" or "aborted", and `close()` leaves. With `paused`, nothing is read until `body.resume()`.
 */
export function open(url, method, target, options = {}) {
  const headers = { ...options.headers };
  let body = options.body;
  if (options.token !== undefined) headers.authorization = `Bearer ${options.token}`;
  if (options.json !== undefined) {
    body = JSON.stringify(options.json);
    if (!Object.keys(headers).some((name) => /^content-type$/i.test(name))) {
      headers["content-type"] = "application/json";
    }
  }
  if (body !== undefined && !Object.keys(headers).some((name) => /^(content-length|transfer-encoding)$/i.test(name))) {
    headers["content-length"] = String(Buffer.byteLength(body));
  }
  const send = options.h2 ? sendH2 : sendH1;
  return new Promise((resolve, reject) => {
    const outgoing = send(url, method, target, headers, options, resolve, reject);
    outgoing.on("error", reject);
    // A string would be joined with the head, whose bytes would then be encoded as UTF-8.
    outgoing.end(body === undefined ? undefined : Buffer.from(body));
  });
}

/** Asks for a WebSocket, unless `headers.Upgrade` says otherwise. After a 101 there is a `socket`; else a whole reply. */
export async function upgrade(url, method, target, options = {}) {
  const headers = { Connection: "Upgrade", ...options.headers };
  if (!Object.keys(headers).some((name) => /^upgrade$/i.test(name))) headers.Upgrade = "websocket";
  if (/^websocket$/i.test(headers.Upgrade ?? headers.upgrade)) {
    headers["Sec-WebSocket-Version"] ??= "13";
    headers["Sec-WebSocket-Key"] ??= crypto.getRandomValues(new Uint8Array(16)).toBase64();
  }
  const response = await open(url, method, target, { ...options, headers, h2: false });
  if (!response.socket) await response.closed;
  return response;
}

function sendH1(url, method, path, headers, { ca, paused }, resolve) {
  const { protocol, hostname, port } = new URL(url);
  const transport = protocol === "https:" ? https : http;
  const outgoing = transport.request({ hostname, port, method, path, headers, ca, agent: false });
  if (transport === https) outgoing.on("socket", keepLatin1).on("socket", keepBackPressure);
  outgoing.on("response", (body) => {
    const head = headOf(body.statusCode, body.headers, body.rawHeaders);
    resolve(collect(head, body, { paused, isComplete: () => body.complete, close: () => outgoing.destroy() }));
  });
  outgoing.on("upgrade", (response, socket, early) => {
    socket.on("error", () => {}).unshift(early);
    resolve({ ...headOf(101, response.headers, response.rawHeaders), socket });
  });
  return outgoing;
}

function sendH2(url, method, path, headers, { ca, paused }, resolve, reject) {
  const session = deferDestroy(http2.connect(url, { ca, maxSendHeaderBlockLength: 1 << 20 })).on("error", reject);
  const stream = session.request({ ":method": method, ":path": path, ...headers }, {
    endStream: !Object.keys(headers).some((name) => /^content-length$/i.test(name)),
  });
  stream.on("close", () => {
    session.destroy();
    reject(new Error(`The stream closed with code ${stream.rstCode} before any reply`));
  });
  stream.on("response", (received, _flags, rawHeaders) => {
    const isComplete = () => stream.readableEnded && stream.rstCode === http2.constants.NGHTTP2_NO_ERROR;
    const close = () => stream.close(http2.constants.NGHTTP2_CANCEL);
    resolve(collect(headOf(received[":status"], received, rawHeaders), stream, { paused, isComplete, close }));
  });
  return stream;
}

function headOf(status, headers, rawHeaders) {
  return { status, headers, rawHeaders, values: (name) => headerValues(rawHeaders, name) };
}

function collect(head, body, { paused, isComplete, close }) {
  const chunks = [];
  if (paused) body.pause();
  body.on("data", (chunk) => chunks.push(chunk)).on("error", () => {});
  const response = {
    ...head,
    body,
    close,
    closed: new Promise((resolve) => body.on("close", () => resolve(isComplete() ? "ended" : "aborted"))),
    get bytes() {
      return Buffer.concat(chunks);
    },
    get text() {
      return response.bytes.toString();
    },
    get json() {
      return JSON.parse(response.text);
    },
    readUntil: (text) => waitFor(() => response.text.includes(text) && response.text, `a reply that holds ${text}`),
  };
  return response;
}
