import { once } from "node:events";
import net from "node:net";
import tls from "node:tls";

/**
 * Calls `answer(socket, reset)` at the first bytes of each connection. Without a `certificate` it never answers the
 * TLS handshake. `settings` is its entry in deploy.yml, which expects the CA in `raw-ca.pem`.
 */
export async function startRawOrigin(certificate, answer) {
  const server = certificate ? tls.createServer(certificate) : net.createServer((socket) => socket.resume());
  const sockets = new Map();
  server.on("connection", (socket) => {
    const port = socket.remotePort;
    sockets.set(port, socket.on("error", () => {}).on("close", () => sockets.delete(port)));
  });
  server.on("secureConnection", (socket) => {
    const reset = () => sockets.get(socket.remotePort)?.resetAndDestroy();
    socket.on("error", () => {}).once("data", () => answer(socket, reset));
  });
  await once(server.listen({ port: 0, host: "127.0.0.1", backlog: 4096 }), "listening");
  return {
    sockets,
    settings: { url: `https://127.0.0.1:${server.address().port}`, ca_file: "raw-ca.pem", token_file: "origin.token" },
    [Symbol.dispose]() {
      for (const socket of sockets.values()) socket.destroy();
      server.close();
    },
  };
}
