/** Clients that come and go, or vanish at any moment, leave nothing behind. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import http2 from "node:http2";
import net from "node:net";
import { pipeline, Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { encodeFrame, OPCODE } from "../../src/kube/websocket_frames.ts";
import { deferDestroy } from "../../src/gateway/http2_destroy.ts";
import { realisticPod } from "../support/realistic_pod.ts";
import { waitFor } from "../support/wait.ts";
import { withBystander } from "./bystander.ts";
import { connect, connectTls, inParallel, POD, PODS, PROTOCOLS, WATCH } from "./connect.ts";
import { leaksNothing } from "./promises.ts";
import { startRig } from "./rig.ts";

const SHORT_CONNECTIONS = 2500;
const VANISHINGS = 100;
const WIDTH = 20;
const ITEMS = Buffer.from(`${JSON.stringify(realisticPod(1))},`.repeat(20));

export default async function () {
  for (const protocol of PROTOCOLS) {
    await using rig = await startRig();
    const token = await rig.tokenOf("ana", "all");
    const visit = protocol === "h2" ? visitOverH2 : visitOverHttp1;
    const round = () => inParallel(SHORT_CONNECTIONS, WIDTH, (index) => visit(rig, token, index));
    await leaksNothing(rig, `${SHORT_CONNECTIONS} short ${protocol} connections`, round, { pooled: WIDTH });
  }

  // Abandoned lists leave the allocator with more or less free memory each round, which would hide a leak or feign one.
  await using rig = await startRig({ env: { DENO_USR2_MEMORY_TRIM: "1" } });
  const unfinished = serveForEver(rig.origin);
  const ways = waysToVanish(rig, { all: await rig.tokenOf("ana", "all"), most: await rig.tokenOf("ana", "most") });
  await leaksNothing(rig, `${VANISHINGS} clients vanish in each of ${ways.length} ways`, async () => {
    await withBystander(rig, async () => {
      for (const way of ways) await inParallel(VANISHINGS, WIDTH, way);
    });
    await waitFor(() => unfinished.size === 0, "the origin's requests to be closed");
  }, { pooled: WIDTH });
}

async function visitOverHttp1(rig, token) {
  using client = connect(rig, "HTTP/1.1", token);
  assert.equal(await client.status(POD), 200);
}

/** Leaves with a GOAWAY, or just closes its socket, as kubectl does. */
async function visitOverH2(rig, token, index) {
  const socket = connectTls(rig, "h2");
  const session = deferDestroy(http2.connect(rig.url, { createConnection: () => socket })).on("error", () => {});
  const stream = session.request({ ":path": rig.route("eu") + POD, authorization: `Bearer ${token}` }).resume();
  const [[head]] = await Promise.all([once(stream, "response"), once(stream, "end")]);
  assert.equal(head[":status"], 200);
  if (index % 2) session.close();
  else socket.destroy();
}

/** Lists never end, and watches and shells stay open. Gives those that the gateway has not closed yet. */
function serveForEver(origin) {
  const unfinished = new Set();
  const track = (stream) => unfinished.add(stream.on("close", () => unfinished.delete(stream)));
  const usual = origin.handler;
  origin.handler = (request, response, { closed }) => {
    if (closed) return;
    if (request.url === POD) return usual(request, response);
    track(response);
    const isGzipped = request.headers["accept-encoding"] === "gzip";
    response.writeHead(200, { "content-type": "application/json", ...isGzipped && { "content-encoding": "gzip" } });
    if (request.url === WATCH) return response.flushHeaders();
    pipeline(Readable.from(endlessList(isGzipped ? gzipSync : Buffer.from)), response, () => {});
  };
  origin.upgradeHandler = (_request, socket) => {
    track(socket.resume());
    const head = "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Protocol: v5.channel.k8s.io";
    socket.write(`HTTP/1.1 101 Switching Protocols\r\n${head}\r\n\r\n`);
    socket.write(encodeFrame(OPCODE.binary, Buffer.from("\x01$ ")));
  };
  return unfinished;
}

function* endlessList(encode) {
  yield encode('{"kind":"PodList","items":[');
  for (const items = encode(ITEMS);;) yield items;
}

function waysToVanish(rig, tokens) {
  const head = (line, more) => `${line} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer ${tokens.most}\r\n${more}`;
  const at = (path) => rig.route("eu") + path;

  async function inHandshake(index) {
    const socket = net.connect(Number(new URL(rig.url).port), "127.0.0.1").on("error", () => {});
    await once(socket, "connect");
    socket.write(Buffer.from("1603010200", "hex"));
    if (index % 2) socket.resetAndDestroy();
    else socket.destroy();
  }
  const afterSending = (text, protocol) => async (index) => {
    const socket = connectTls(rig, protocol);
    await once(socket, "secureConnect");
    socket.write(text);
    await sleep(index % 30);
    socket.destroy();
  };
  const inReply = (protocol, role, path, headers) => async (index) => {
    using client = connect(rig, protocol, tokens[role]);
    assert.equal((await client.get(path, { headers })).status, 200);
    await sleep(index % 30);
    if (index % 2) client.vanish();
  };
  async function inShell() {
    const { status, socket } = await rig.upgrade("GET", at(`${POD}/exec?command=sh`), { token: tokens.all });
    assert.equal(status, 101);
    await once(socket, "data");
    socket.destroy();
  }

  return [
    inHandshake,
    inShell,
    afterSending("PRI * HTTP/2.0\r\n", "h2"),
    afterSending(head(`GET ${at(PODS)}`, "")),
    afterSending(head(`GET ${at(WATCH)}`, "\r\n")),
    afterSending(head(`PUT ${at(POD)}`, "Content-Length: 999\r\n\r\n{")),
    afterSending(head(`POST ${at("/api/v1/namespaces/team-1/pods")}`, "Content-Length: 999\r\n\r\n{")),
    afterSending(head("POST /v1/check", "Content-Type: application/json\r\nContent-Length: 999\r\n\r\n{")),
    afterSending(head("GET /v1/events", "\r\n")),
    ...PROTOCOLS.flatMap((protocol) => [
      inReply(protocol, "all", WATCH),
      inReply(protocol, "most", WATCH),
      inReply(protocol, "all", PODS),
      inReply(protocol, "most", PODS),
      inReply(protocol, "most", PODS, { "accept-encoding": "gzip" }),
    ]),
  ];
}
