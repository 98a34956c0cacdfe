/** A list of 500 MB is filtered while the gateway grows by less than 100 MB, however slowly the client reads. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { pipeline, Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { crc32, gzipSync } from "node:zlib";
import { realisticPod } from "../support/realistic_pod.ts";
import { connect, PODS, PROTOCOLS } from "./connect.ts";
import { atMost } from "./promises.ts";
import { startRig } from "./rig.ts";

const LIST_BYTES = 500e6;
/** The slow reader stops for this long at the start, and then takes `SLOW_RATE` bytes a millisecond. */
const STALL = 8000;
const SLOW_RATE = 25_000;

const POD_BLOCK = Array.from({ length: 200 }, (_, index) => realisticPod(index));
const BLOCKS = Math.ceil(LIST_BYTES / JSON.stringify(POD_BLOCK).length);

function listOf(pods, { encode = Buffer.from, last = "" } = {}) {
  const items = JSON.stringify(pods).slice(1, -1);
  const first = encode(`{"kind":"PodList","apiVersion":"v1","metadata":{},"items":[${items}`);
  return [first, ...Array(BLOCKS - 1).fill(encode(`,${items}`)), encode(`]}${last}`)];
}

export default async function () {
  const visible = POD_BLOCK.filter(({ metadata }) => metadata.namespace !== "team-9");
  const expected = listOf(visible, { last: "\n" }).reduce((sum, piece) => crc32(piece, sum), 0);
  for (const protocol of PROTOCOLS) {
    for (const isGzipped of [false, true]) {
      for (const isSlow of [false, true]) {
        // A new gateway each time, so that no case lives on memory that an earlier one took.
        await using rig = await startRig();
        const list = listOf(POD_BLOCK, { encode: isGzipped ? gzipSync : Buffer.from });
        rig.origin.handler = (_request, response) => {
          response.writeHead(200, {
            "content-type": "application/json",
            ...isGzipped && { "content-encoding": "gzip" },
          });
          pipeline(Readable.from(list), response, () => {});
        };
        using client = connect(rig, protocol, await rig.tokenOf("ana", "most"));
        const before = (await rig.retained()).resident;
        rig.resetPeak();
        const { status, body } = await client.get(PODS, { headers: { "accept-encoding": "gzip" } });
        assert.equal(status, 200);
        assert.equal(await checksumOf(body, isSlow), expected, "the client got other bytes than the visible pods");
        const what = `${protocol}, ${isGzipped ? "gzipped" : "plain"}, ${isSlow ? "slow" : "fast"} reader`;
        atMost(`${what}, growth from ${Math.round(before)} MB`, rig.peak() - before, 100, "MB");
      }
    }
  }
}

async function checksumOf(body, isSlow) {
  if (isSlow) await sleep(STALL);
  const began = performance.now();
  let [sum, bytes] = [0, 0];
  for await (const chunk of body) {
    sum = crc32(chunk, sum);
    bytes += chunk.length;
    const ahead = bytes / SLOW_RATE - (performance.now() - began);
    if (isSlow && ahead > 20) await sleep(ahead);
  }
  return sum;
}
