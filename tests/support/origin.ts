import { Buffer } from "node:buffer";
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import { deferDestroy } from "../../src/gateway/http2_destroy.ts";
import { keepLatin1 } from "../../src/gateway/latin1_socket.ts";
import { newCertificate } from "./certificates.ts";
import { headerValues } from "./client.ts";

function answerOk(_request, response) {
  response.writeHead(200, { "Content-Type": "application/json" });
  response.end(JSON.stringify({ kind: "Status", apiVersion: "v1", status: "Success" }));
}

function refuseUpgrade(_request, socket) {
  socket.end("HTTP/1.1 400 Bad Request\r\nContent-Length: 0\r\nConnection: close\r\n\r\n");
}

/**
 * An HTTP/1.1 server that records each request's raw header lines. Set `handler(request, response, recorded)`, called
 * once the body is in, or `upgradeHandler(request, socket, head)`. `tls` is true, or options for `https.createServer`.
 * With `tls: { h2: true }` it offers h2 as well, as an API server does.
 */
export async function startOrigin({ tls = false } = {}) {
  const certificate = tls ? await newCertificate() : undefined;
  const options = { maxHeaderSize: 128 * 1024, noDelay: true, keepAliveTimeout: 120_000 };
  const secure = tls && { ...options, cert: certificate.cert, key: certificate.key, ...tls };
  const server = tls.h2
    ? Object.assign(http2.createSecureServer({ ...secure, allowHTTP1: true }), options).on("session", deferDestroy)
    : tls
    ? https.createServer(secure)
    : http.createServer(options);
  const sockets = new Set();

  function record({ method, url, rawHeaders }) {
    const values = (name) => headerValues(rawHeaders, name);
    const recorded = { method, target: url, rawHeaders, values, body: Buffer.alloc(0), closed: false };
    origin.requests.push(recorded);
    return recorded;
  }

  server.on("connection", (socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));
  server.prependListener("secureConnection", keepLatin1);
  server.on("request", (request, response) => {
    const recorded = record(request);
    const chunks = [];
    response.on("close", () => recorded.closed = true);
    request.on("data", (chunk) => chunks.push(chunk)).on("end", () => {
      recorded.body = Buffer.concat(chunks);
      origin.handler(request, response, recorded);
    });
  });
  server.on("upgrade", (request, socket, head) => {
    const recorded = record(request);
    socket.on("error", () => {}).on("end", () => socket.end()).on("close", () => recorded.closed = true);
    origin.upgradeHandler(request, socket, head);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  const origin = {
    url: `${tls ? "https" : "http"}://127.0.0.1:${server.address().port}`,
    ca: certificate?.ca,
    server,
    sockets,
    requests: [],
    handler: answerOk,
    upgradeHandler: refuseUpgrade,
    get last() {
      return origin.requests.at(-1);
    },
    reset() {
      Object.assign(origin, { requests: [], handler: answerOk, upgradeHandler: refuseUpgrade });
    },
    async stop() {
      for (const socket of sockets) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
    [Symbol.asyncDispose]: () => origin.stop(),
  };
  return origin;
}
