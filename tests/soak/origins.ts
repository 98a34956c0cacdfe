/** Broken origins cost an error for their own callers, and nothing else. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { freePort } from "../support/free_port.ts";
import { newCertificate } from "../support/certificates.ts";
import { anyDamage } from "../support/chunks.ts";
import { waitFor } from "../support/wait.ts";
import { percentile, withBystander } from "./bystander.ts";
import { connect, inParallel, PODS, PROTOCOLS, WATCH } from "./connect.ts";
import { atMost, leaksNothing } from "./promises.ts";
import { startRawOrigin } from "./raw_origin.ts";
import { startRig } from "./rig.ts";

const REQUESTS = 50;
const DAMAGED_REQUESTS = 250;
const HEAD = "HTTP/1.1 200 OK\r\nContent-Type: application/json\r\n";
const pod = (namespace, note) => JSON.stringify({ metadata: { name: "web", namespace }, note });
const LIST = `{"kind":"PodList","items":[${pod("team-1", "shown")},${pod("team-9", "classified")}]}`;
const chunk = (text) => `${text.length.toString(16)}\r\n${text}\r\n`;
const HALF_A_LIST = `${HEAD}Transfer-Encoding: chunked\r\n\r\n${chunk(LIST.slice(0, 110))}`;

/** How each answers, and what its callers may get. */
const FAULTS = {
  "closes": [(socket) => socket.end(), [502]],
  "resets": [(_socket, reset) => reset(), [502]],
  "closes-in-head": [(socket) => socket.end(HEAD), [502]],
  "closes-in-body": [(socket) => socket.end(HALF_A_LIST), ["cut"]],
  "resets-in-body": [(socket, reset) => socket.write(HALF_A_LIST, () => setTimeout(reset, 20)), [502, "cut"]],
  "falls-short": [(socket) => socket.end(`${HEAD}Content-Length: 999\r\n\r\n${LIST}`), ["cut"]],
  "bad-chunk": [(socket) => socket.write(`${HALF_A_LIST}zz\r\n`), [502, "cut"]],
  "speaks-ssh": [(socket) => socket.write("SSH-2.0-OpenSSH\r\n"), [502]],
  "huge-head": [(socket) => socket.write(`${HEAD}X-Padding: ${"x".repeat(200_000)}`), [502]],
  "odd-status": [(socket) => socket.end("HTTP/1.1 999 Odd\r\nContent-Length: 0\r\n\r\n"), [502]],
  "switches": [(socket) => socket.write("HTTP/1.1 101 X\r\nUpgrade: h2c\r\nConnection: Upgrade\r\n\r\n"), [502]],
};

export default async function () {
  using parts = new DisposableStack();
  const certificate = await newCertificate();
  const answers = {
    ...Object.fromEntries(Object.entries(FAULTS).map(([name, [answer]]) => [name, answer])),
    "hangs": () => {},
    "hangs-in-body": (socket) => socket.write(HALF_A_LIST),
    "damaged": answerWithDamage(),
  };
  const mocks = { "hangs-in-handshake": parts.use(await startRawOrigin()) };
  for (const [name, answer] of Object.entries(answers)) {
    mocks[name] = parts.use(await startRawOrigin(certificate, answer));
  }
  const origins = Object.fromEntries(Object.entries(mocks).map(([name, { settings }]) => [name, settings]));
  origins.refuses = { ...origins.hangs, url: `https://127.0.0.1:${freePort()}` };

  await using rig = await startRig({ origins, files: { "raw-ca.pem": certificate.ca } });
  let slowest = 0;
  await leaksNothing(rig, "broken origins", async () => {
    const times = await withBystander(rig, async () => {
      for (const protocol of PROTOCOLS) {
        for (const role of ["all", "most"]) await callAll(rig, mocks, protocol, role);
      }
    });
    slowest = Math.max(slowest, percentile(times, 0.99));
    const holding = () => Object.keys(mocks).filter((name) => mocks[name].sockets.size > 0);
    await waitFor(() => holding().length === 0).catch(() => assert.fail(`Still connected to ${holding()}`));
  }, { pooled: 1 });
  atMost("a healthy cluster meanwhile, 99th percentile", slowest, 1000, "ms");
}

async function callAll(rig, mocks, protocol, role) {
  using client = connect(rig, protocol, await rig.tokenOf("ana", role));
  for (const cluster of Object.keys(mocks).filter((name) => name.startsWith("hangs"))) {
    for (let index = 0; index < REQUESTS; index++) client.status(index % 2 ? PODS : WATCH, { cluster }).catch(() => {});
  }
  for (const [cluster, [, allowed]] of [...Object.entries(FAULTS), ["refuses", [undefined, [502]]]]) {
    await inParallel(REQUESTS, 10, async () => {
      const outcome = await client.status(PODS, { cluster }).catch(() => "cut");
      assert.ok(allowed.includes(outcome), `${cluster} gave ${outcome} to the role ${role} over ${protocol}`);
    });
  }
  await inParallel(DAMAGED_REQUESTS, 10, async () => {
    const reply = await client.get(PODS, { cluster: "damaged" }).catch(() => undefined);
    let text = "";
    reply?.body.on("data", (bytes) => text += bytes);
    await reply?.whole;
    assert.notEqual(reply?.status, 500);
    // A reply that is no success is passed as it is, and damage can turn the hidden pod into a visible one.
    if (role === "most" && reply?.status === 200) assert.doesNotMatch(text, /"team-9"\},"note":"classified/);
  });
}

/** Sound replies with a few bytes changed, in the head or in the body. */
function answerWithDamage() {
  const zipped = gzipSync(LIST);
  const sound = [
    `${HEAD}Transfer-Encoding: chunked\r\nWarning: 299 - "old"\r\n\r\n${chunk(LIST)}${chunk("")}`,
    Buffer.concat([Buffer.from(`${HEAD}Content-Encoding: gzip\r\nContent-Length: ${zipped.length}\r\n\r\n`), zipped]),
  ];
  const replies = fc.sample(fc.oneof(...sound.map(anyDamage)), { seed: 1, numRuns: 10_000 });
  let next = 0;
  return (socket) => socket.end(replies[next++ % replies.length]);
}
