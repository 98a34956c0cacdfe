/** 5,000 watches fit in 500 MB, all get their events, a lock ends them within a second, and nothing stays behind. */

import assert from "node:assert/strict";
import { realisticPod } from "../support/realistic_pod.ts";
import { waitFor } from "../support/wait.ts";
import { connect, inParallel, PROTOCOLS, WATCH } from "./connect.ts";
import { atMost, leaksNothing, note } from "./promises.ts";
import { startRig } from "./rig.ts";

const WATCHES = 5000;
const WATCHES_PER_CLIENT = 100;
const EVENTS = 2;
/** Watches that get an event in the same moment. */
const FAN_OUT = 100;

const eventIn = (namespace) => `${JSON.stringify({ type: "MODIFIED", object: realisticPod(1, namespace) })}\n`;
const [SHOWN, HIDDEN] = [eventIn("team-1"), eventIn("team-9")];

export default async function () {
  for (const protocol of PROTOCOLS) {
    await using rig = await startRig();
    const atOrigin = new Set();
    rig.origin.handler = (_request, response) => {
      response.writeHead(200, { "content-type": "application/json" });
      response.flushHeaders();
      atOrigin.add(response.on("close", () => atOrigin.delete(response)));
    };
    const lockTimes = [];
    await leaksNothing(rig, protocol, async (round) => {
      const user = `user-${round}`;
      const { clients, watches } = await openWatches(rig, protocol, user);
      await sendEvents(atOrigin, watches, FAN_OUT);
      if (round % 2 === 0) lockTimes.push(await timeLock(rig, user, watches));
      for (const client of clients) client.close();
      await waitFor(() => atOrigin.size === 0, "the origin's watches to close");
    }, { pooled: WATCHES / WATCHES_PER_CLIENT });
    atMost(`${protocol}, most memory in any round`, rig.peak(), 500, "MB");
    atMost(`${protocol}, from asking for a lock to the last watch's end`, Math.max(...lockTimes), 1000, "ms");

    const { clients, watches } = await openWatches(rig, protocol, "last");
    await sendEvents(atOrigin, watches, WATCHES);
    note(`${protocol}, most memory when all get their events in the same moment`, rig.peak(), "MB");
    for (const client of clients) client.close();
  }
}

/** Half of them are filtered. */
async function openWatches(rig, protocol, user) {
  const roles = ["all", "most"];
  const tokens = await Promise.all(roles.map((role) => rig.tokenOf(user, role)));
  const clients = Array.from({ length: WATCHES / WATCHES_PER_CLIENT }, (_, n) => connect(rig, protocol, tokens[n % 2]));
  const watches = await inParallel(WATCHES, 50, async (index) => {
    const { status, body, whole } = await clients[index % clients.length].get(WATCH);
    assert.equal(status, 200);
    const watch = { whole, bytes: 0, bytesPerEvent: SHOWN.length + (roles[index % 2] === "all" ? HIDDEN.length : 0) };
    body.on("data", (chunk) => Object.assign(watch, { bytes: watch.bytes + chunk.length, last: chunk }));
    return watch;
  });
  assert.equal(await rig.metric("postern_streams"), WATCHES);
  return { clients, watches };
}

async function sendEvents(atOrigin, watches, fanOut) {
  const responses = [...atOrigin];
  for (let sent = 1; sent <= EVENTS; sent++) {
    const served = () => watches.filter(({ bytes, bytesPerEvent }) => bytes === sent * bytesPerEvent).length;
    for (let start = 0; start < WATCHES; start += fanOut) {
      for (const response of responses.slice(start, start + fanOut)) response.write(HIDDEN + SHOWN);
      await waitFor(() => served() === start + fanOut, "every event");
    }
  }
}

async function timeLock(rig, user, watches) {
  const token = await rig.tokenOf("admin", "admin");
  const began = performance.now();
  const [lock, ...ends] = await Promise.all([
    rig.request("POST", "/v1/admin/locks", { token, json: { target: { user } } }),
    ...watches.map(({ whole }) => whole),
  ]);
  const elapsed = performance.now() - began;
  assert.equal(lock.status, 201);
  assert.ok(ends.every(Boolean) && watches.every(({ last }) => last.includes("a lock on")), "a watch was not told why");
  return elapsed;
}
