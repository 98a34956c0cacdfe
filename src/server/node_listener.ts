import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import type { AddressInfo, Server, Socket } from "node:net";
import { keepLatin1 } from "../gateway/latin1_socket.ts";
import { keepBackPressure } from "../gateway/tls_back_pressure.ts";
import { isUpgradable, refuseUnreadable, serveHttp1, serveUpgrade } from "./http1.ts";
import { HTTP2_OPTIONS, serveHttp2 } from "./http2.ts";
import { type Listener, type ListenerOptions, MAX_HEADER_BYTES, MAX_HEADER_LINES } from "./listener.ts";

// TCP keep-alive finds clients that vanished in the middle of a quiet watch.
const SOCKET_OPTIONS = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };
const BACKLOG = 4096;
const IDLE_SWEEP_WHILE_CLOSING = 25;

/** The self-hosted listener: h2 and HTTP/1.1 over TLS, or plain HTTP/1.1, with raw upgrades. */
export async function listenWithNode(options: ListenerOptions): Promise<Listener> {
  const { address, certificate, timeouts, log } = options;
  const secure = certificate && http2.createSecureServer({
    ...certificate,
    ...SOCKET_OPTIONS,
    ...HTTP2_OPTIONS,
    allowHTTP1: true,
    handshakeTimeout: timeouts.head,
  });
  const server: Server = secure ?? http.createServer(SOCKET_OPTIONS);
  // As properties, since an h2 server overwrites most of these when they are given as options.
  const http1 = Object.assign(server as http.Server, {
    maxHeaderSize: MAX_HEADER_BYTES,
    maxHeadersCount: MAX_HEADER_LINES + 1,
    headersTimeout: timeouts.head,
    requestTimeout: Math.max(timeouts.body, timeouts.head),
    keepAliveTimeout: timeouts.idle,
    connectionsCheckingInterval: timeouts.head / 4,
    shouldUpgradeCallback: isUpgradable,
  });
  http1.on("request", (request, response) => serveHttp1(options, request, response));
  http1.on("upgrade", (request, socket, early) => serveUpgrade(options, request, socket as Socket, early));
  http1.on("clientError", (error, socket) => refuseUnreadable(error, socket as Socket));
  secure?.prependListener("secureConnection", keepLatin1).prependListener("secureConnection", keepBackPressure);

  const sessions = new Set<http2.ServerHttp2Session>();
  // Listening for `request` made Node route h2 streams there too.
  secure?.removeAllListeners("stream").on("session", (session: http2.ServerHttp2Session) => {
    sessions.add(session.on("close", () => sessions.delete(session)));
    serveHttp2(options, session);
  });

  const sockets = new Set<Socket>();
  server.on("connection", (socket: Socket) => {
    const release = options.admit(socket.remoteAddress ?? "");
    if (!release) return void socket.destroy();
    sockets.add(socket.on("close", () => {
      sockets.delete(socket);
      release();
    }));
  });

  await once(server.listen({ ...address, backlog: BACKLOG }), "listening");
  server.on("error", (error) => log.error("Cannot accept a connection", { error }));

  return {
    port: (server.address() as AddressInfo).port,
    setCertificate: (renewed) => secure?.setSecureContext(renewed),
    async close(grace) {
      server.close();
      for (const session of sessions) session.close();
      for (const end = Date.now() + grace; sockets.size > 0 && Date.now() < end;) {
        http1.closeIdleConnections();
        await new Promise((resolve) => setTimeout(resolve, IDLE_SWEEP_WHILE_CLOSING));
      }
      for (const session of sessions) session.destroy(new Error("The server is stopping"));
      for (const socket of sockets) socket.destroy();
    },
  };
}
