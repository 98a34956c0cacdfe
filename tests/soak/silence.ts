/** A log, a watch and a shell outlive every timeout in silence, while what should time out does. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import { TIMEOUTS } from "../../src/server/listener.ts";
import { newCertificate } from "../support/certificates.ts";
import { waitFor } from "../support/wait.ts";
import { connect, connectTls, POD, PROTOCOLS, WATCH } from "./connect.ts";
import { atMost, note } from "./promises.ts";
import { startRawOrigin } from "./raw_origin.ts";
import { startRig } from "./rig.ts";

const SILENCE = Math.max(...Object.values(TIMEOUTS)) + 20_000;
const LINE = '{"type":"ADDED","object":{"metadata":{"name":"at-last","namespace":"team-1"}}}\n';
const LOG = `${POD}/log?follow=true`;

export default async function () {
  const certificate = await newCertificate();
  using hangs = await startRawOrigin(certificate, () => {});
  using mute = await startRawOrigin();
  const origins = { hangs: hangs.settings, mute: mute.settings };
  await using rig = await startRig({ origins, files: { "raw-ca.pem": certificate.ca } });
  const atOrigin = [];
  rig.origin.handler = (request, response) => {
    atOrigin.push(response.writeHead(200, { "content-type": "application/json" }));
    // A kubelet may hold back even the headers until the first line.
    if (!request.url.endsWith("&late")) response.flushHeaders();
  };
  rig.origin.upgradeHandler = (_request, socket) => {
    atOrigin.push(socket);
    socket.write("HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: SPDY/3.1\r\n\r\n");
  };

  const token = await rig.tokenOf("ana", "most");
  const shell = rig.upgrade("POST", `${rig.route("eu")}${POD}/exec`, { token, headers: { Upgrade: "SPDY/3.1" } });
  const streams = [
    shell.then(({ socket }) => socket),
    ...PROTOCOLS.flatMap((protocol) =>
      [LOG, `${LOG}&late`, WATCH].map(async (path) => (await connect(rig, protocol, token).get(path)).body)
    ),
  ];
  const texts = Promise.all(streams.map(async (body) => Buffer.concat(await (await body).toArray()).toString()));
  await waitFor(() => atOrigin.length === streams.length);

  await Promise.all([sleep(SILENCE), checkTimeouts(rig, token)]);
  for (const stream of atOrigin) stream.end(LINE);
  assert.deepEqual(await texts, streams.map(() => LINE));
  note(`${streams.length} streams got their line after a silence of`, SILENCE / 1000, "s");
}

async function checkTimeouts(rig, token) {
  const began = performance.now();
  const within = async (seconds, what, end) => {
    await end;
    atMost(what, (performance.now() - began) / 1000, seconds, "s");
  };
  function closeAfter(text) {
    const socket = connectTls(rig).resume();
    socket.write(text);
    return new Promise((resolve) => socket.on("close", resolve));
  }
  const fails = async (cluster, status) => {
    using client = connect(rig, "h2", token);
    assert.equal(await client.status(POD, { cluster }), status);
  };
  const put = `PUT ${rig.route("eu")}${POD} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer ${token}\r\n`;
  await Promise.all([
    within(12, "an origin that ignores the handshake is a 502 after", fails("mute", 502)),
    within(73, "an origin that never answers is a 504 after", fails("hangs", 504)),
    within(27, "a client that stops in its headers is closed after", closeAfter(put)),
    within(302, "a client that stops in its body is closed after", closeAfter(`${put}Content-Length: 9\r\n\r\n{`)),
    within(125, "an idle connection is closed after", closeAfter("GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n")),
  ]);
}
