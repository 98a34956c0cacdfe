/** Clients that keep no reply, and share connections as kubectl does. */

import { once } from "node:events";
import http2 from "node:http2";
import https from "node:https";
import tls from "node:tls";
import { keepBackPressure } from "../../src/gateway/tls_back_pressure.ts";
import { deferDestroy } from "../../src/gateway/http2_destroy.ts";

export const PROTOCOLS = ["h2", "HTTP/1.1"];
export const POD = "/api/v1/namespaces/team-1/pods/web";
export const PODS = "/api/v1/pods";
export const WATCH = "/api/v1/pods?watch=true";

export function connectTls({ url, ca }, protocol = "HTTP/1.1") {
  const { hostname: host, port } = new URL(url);
  const socket = tls.connect({ host, port: Number(port), ca, ALPNProtocols: [protocol.toLowerCase()] });
  keepBackPressure(socket);
  return socket.setNoDelay(true).on("error", () => {});
}

/**
 * One h2 connection, or a pool of HTTP/1.1 ones. `get` resolves at the head, to `{status, body, whole}`; `whole`
 * resolves when the reply is over, to whether it ended as it should. `vanish` drops the sockets with no farewell.
 */
export function connect(rig, protocol, token) {
  const sockets = new Set();
  function createConnection() {
    const socket = connectTls(rig, protocol);
    sockets.add(socket.on("close", () => sockets.delete(socket)));
    return socket;
  }
  const { send, close } = (protocol === "h2" ? overH2 : overHttp1)(rig.url, createConnection);
  const get = (path, { cluster = "eu", headers } = {}) =>
    send(rig.route(cluster) + path, { authorization: `Bearer ${token}`, ...headers });
  return {
    get,
    /** The status of a whole reply, or "cut". */
    async status(path, options) {
      const { status, body, whole } = await get(path, options);
      body.resume();
      return await whole ? status : "cut";
    },
    vanish: () => sockets.forEach((socket) => socket.destroy()),
    close,
    [Symbol.dispose]: close,
  };
}

function overH2(url, createConnection) {
  const session = deferDestroy(http2.connect(url, { createConnection, maxSessionMemory: 1000 })).on("error", () => {});
  // Go's windows, so that flow control holds back no more than it does for kubectl.
  session.settings({ initialWindowSize: 4 << 20 });
  session.once("connect", () => session.setLocalWindowSize(1 << 30));
  return {
    send: (path, headers) =>
      new Promise((resolve, reject) => {
        const body = session.request({ ":path": path, ...headers }).on("error", reject);
        const whole = closed(body, () => body.readableEnded && body.rstCode === 0);
        whole.then(() => reject(new Error(`The stream closed with code ${body.rstCode} before any reply`)));
        body.on("response", (head) => resolve({ status: head[":status"], body, whole }));
      }),
    close: () => session.destroy(),
  };
}

function overHttp1(url, createConnection) {
  const agent = Object.assign(new https.Agent({ keepAlive: true, maxFreeSockets: Infinity }), { createConnection });
  return {
    async send(path, headers) {
      const [body] = await once(https.get(url + path, { agent, headers }).on("error", () => {}), "response");
      return { status: body.statusCode, body, whole: closed(body.on("error", () => {}), () => body.complete) };
    },
    close: () => agent.destroy(),
  };
}

function closed(body, isWhole) {
  return new Promise((resolve) => body.on("close", () => resolve(isWhole())));
}

/** Calls `task(index)` `count` times, `width` at once, and gives the results in order. */
export async function inParallel(count, width, task) {
  const results = [];
  let next = 0;
  await Promise.all(Array.from({ length: width }, async () => {
    for (let index; (index = next++) < count;) results[index] = await task(index);
  }));
  return results;
}
