import { once } from "node:events";
import net from "node:net";
import tls from "node:tls";
import { createLog } from "../../src/config/log.ts";
import { listenWithDeno } from "../../src/server/deno_listener.ts";
import { TIMEOUTS } from "../../src/server/listener.ts";
import { listenWithNode } from "../../src/server/node_listener.ts";
import { newCertificate } from "./certificates.ts";
import { open, request, upgrade } from "./client.ts";

/** A listener alone, whose exchanges go to `handle`. */
export async function startListener({ kind = "node", secure = true, h2 = false, timeouts, ...options }, handle) {
  const { ca, ...certificate } = secure ? await newCertificate() : {};
  const listener = await (kind === "node" ? listenWithNode : listenWithDeno)({
    address: { host: "127.0.0.1", port: 0 },
    certificate: secure ? certificate : undefined,
    timeouts: { ...TIMEOUTS, ...timeouts },
    log: createLog({ write() {} }),
    handle,
    clientAddress: (peer) => peer,
    admit: () => () => {},
    ...options,
  });
  const url = `${secure ? "https" : "http"}://127.0.0.1:${listener.port}`;
  const bind = (send) => (method, target, options) => send(url, method, target, { ca, h2, ...options });
  return {
    url,
    ca,
    listener,
    request: bind(request),
    open: bind(open),
    upgrade: bind(upgrade),
    connect: () => connect(url, ca),
    [Symbol.asyncDispose]: () => listener.close(0),
  };
}

/** A bare connection. What arrives gathers in `socket.received`. */
export async function connect(url, ca) {
  const { protocol, hostname: host, port } = new URL(url);
  const socket = protocol === "https:" ? tls.connect({ host, port, ca }) : net.connect({ host, port });
  socket.received = "";
  socket.on("data", (chunk) => socket.received += chunk.toString("latin1")).on("error", () => {});
  await once(socket, protocol === "https:" ? "secureConnect" : "connect");
  return socket;
}
