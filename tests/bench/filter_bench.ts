// Filters a list of 5,000 pods down to a tenth, with the streaming filter and with parse, filter and print.
// Run with `deno run -A tests/bench/filter_bench.ts`. Times are CPU time, so other work on the machine matters little.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import process from "node:process";
import { createListFilter } from "../../src/kube/list_filter.ts";
import { realisticPod } from "../support/realistic_pod.ts";

const ROUNDS = 9;
/** The most that one TLS record carries. */
const CHUNK_BYTES = 16 * 1024;

const items = Array.from({ length: 5000 }, (_, index) => realisticPod(index));
const list = Buffer.from(JSON.stringify({ kind: "PodList", apiVersion: "v1", metadata: {}, items }) + "\n");
items.length = 0;
const keeps = (namespace: string): boolean => namespace === "team-3";

function streaming(): Uint8Array[] {
  const filter = createListFilter({ keeps });
  const output: Uint8Array[] = [];
  for (let start = 0; start < list.length; start += CHUNK_BYTES) {
    output.push(...filter.push(list.subarray(start, start + CHUNK_BYTES)));
  }
  return [...output, ...filter.end()];
}

function parseFilterPrint(): Uint8Array[] {
  const parsed = JSON.parse(list.toString());
  parsed.items = parsed.items.filter((pod: { metadata: { namespace: string } }) => keeps(pod.metadata.namespace));
  return [Buffer.from(JSON.stringify(parsed) + "\n")];
}

function megabytesPerSecond(run: () => unknown): number {
  const speeds = Array.from({ length: ROUNDS }, () => {
    const before = process.cpuUsage();
    run();
    const { user, system } = process.cpuUsage(before);
    return list.length / (user + system);
  });
  return speeds.sort((a, b) => a - b)[ROUNDS >> 1];
}

assert.ok(Buffer.concat(streaming()).equals(parseFilterPrint()[0]), "both ways must give the same bytes");
const ours = megabytesPerSecond(streaming);
const peer = megabytesPerSecond(parseFilterPrint);
console.log(`5,000 pods, ${(list.length / 1e6).toFixed(1)} MB, a tenth kept; median of ${ROUNDS} rounds`);
console.log(`streaming filter      ${ours.toFixed(0).padStart(5)} MB/s`);
console.log(`parse, filter, print  ${peer.toFixed(0).padStart(5)} MB/s`);
console.log(`ratio                 ${(ours / peer).toFixed(2).padStart(5)}`);
