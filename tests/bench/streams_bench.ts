/**
 * The delay of small messages in watches and shells. They go in pairs, a moment apart: a proxy that holds the second
 * until the first is acknowledged stalls for 40 ms.
 */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { once } from "node:events";
import https from "node:https";
import { setTimeout as sleep } from "node:timers/promises";
import { encodeFrame, OPCODE } from "../../src/kube/websocket_frames.ts";
import { open, upgrade } from "../support/client.ts";
import { eventLine, maskedFrame, pod } from "../support/kube_fixtures.ts";
import { startCaddy } from "./rig/peers.ts";
import { startPostern } from "./rig/postern.ts";
import { inTurns, printTable, printTarget, quantile, rounded } from "./rig/rounds.ts";
import { createStage } from "./rig/stage.ts";

const PAIRS_PER_ROUND = 100;
const STALL = 30;
const PROTOCOL = "v5.channel.k8s.io";

await using stage = await createStage();
const server = https.createServer({ ...stage.certificate, noDelay: true });
await once(server.listen(0, "127.0.0.1"), "listening");
const origin = { name: "no proxy", port: server.address().port };
const sides = [origin, await startPostern(stage, origin), await startCaddy(stage, origin)];
const [{ path, token }] = stage.requests;
const options = { token, ca: stage.certificate.ca };

/** Of the pods in every namespace, so that Postern reads and filters each event. */
async function openWatch(url, h2) {
  const asked = once(server, "request").then(([, response]) => {
    response.writeHead(200, { "content-type": "application/json" }).flushHeaders();
    return response;
  });
  const watch = await open(url, "GET", path.replace(/namespaces.*/, "pods?watch=1"), { ...options, h2 });
  assert.equal(watch.status, 200);
  const message = Buffer.from(eventLine("ADDED", pod("team-0-web", "web")));
  return { from: await asked, to: watch.body, message, close: watch.close };
}

/** Postern records the output. */
async function openShell(url, direction) {
  const asked = once(server, "upgrade").then(([{ headers }, socket]) => {
    const key = createHash("sha1").update(`${headers["sec-websocket-key"]}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`);
    socket.on("error", () => {}).write(
      "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n" +
        `Sec-WebSocket-Accept: ${key.digest("base64")}\r\nSec-WebSocket-Protocol: ${PROTOCOL}\r\n\r\n`,
    );
    return socket;
  });
  const headers = { "Sec-WebSocket-Protocol": PROTOCOL };
  const { status, socket } = await upgrade(url, "GET", `${path}/exec?command=sh&tty=true`, { ...options, headers });
  assert.equal(status, 101);
  const [client, cluster] = [socket.setNoDelay(true), await asked];
  const close = () => [client, cluster].forEach((end) => end.destroy());
  return direction === "input"
    ? { from: client, to: cluster, message: maskedFrame(OPCODE.binary, "\x00a"), close }
    : { from: cluster, to: client, message: encodeFrame(OPCODE.binary, Buffer.from("\x01a")), close };
}

/** Milliseconds from sending the second message of each pair to having both. */
async function timePairs({ from, to, message, close }) {
  const pair = Buffer.concat([message, message]);
  let received, done;
  to.on("data", (chunk) => (received = Buffer.concat([received, chunk])).length >= pair.length && done());
  const delays = [];
  while (delays.length < PAIRS_PER_ROUND) {
    received = Buffer.alloc(0);
    const arrived = new Promise((resolve) => done = resolve);
    from.write(message);
    await sleep(1);
    const start = performance.now();
    from.write(message);
    await arrived;
    delays.push(performance.now() - start);
    assert.ok(received.equals(pair), "the messages were changed");
  }
  close();
  return delays;
}

const streams = {
  "A watch event over HTTP/1.1": (url) => openWatch(url, false),
  "A watch event over h2": (url) => openWatch(url, true),
  "A key pressed in a shell": (url) => openShell(url, "input"),
  "A shell's output": (url) => openShell(url, "output"),
};
for (const [title, openStream] of Object.entries(streams)) {
  // The origin has no h2.
  const able = title.endsWith("h2") ? sides.slice(1) : sides;
  const results = await inTurns(able, async ({ port }) => timePairs(await openStream(`https://127.0.0.1:${port}`)));
  const stalls = (name) => results[name].flat().filter((delay) => delay > STALL).length;
  printTable(title, able, ({ name }) => ({
    "median µs": rounded(1000 * quantile(results[name].flat(), 0.5)),
    "slowest µs": rounded(1000 * quantile(results[name].flat(), 1)),
    [`over ${STALL} ms`]: stalls(name),
  }));
  printTarget("stalls", stalls("Postern"), { atMost: 0 });
}
server.close();
server.closeAllConnections();
