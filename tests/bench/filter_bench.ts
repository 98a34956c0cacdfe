/** Filters a list of 5,000 pods down to a tenth, with the streaming filter and with parse, filter and print. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import process from "node:process";
import { createListFilter } from "../../src/kube/list_filter.ts";
import { realisticPod } from "../support/realistic_pod.ts";
import { inTurns, median, printTable, printTarget, rounded } from "./rig/rounds.ts";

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

function megabytesPerCpuSecond({ run }): number {
  const before = process.cpuUsage();
  run();
  const { user, system } = process.cpuUsage(before);
  return list.length / (user + system);
}

assert.ok(Buffer.concat(streaming()).equals(parseFilterPrint()[0]), "both ways must give the same bytes");
const sides = [{ name: "streaming filter", run: streaming }, { name: "parse, filter, print", run: parseFilterPrint }];
const results = await inTurns(sides, megabytesPerCpuSecond, ROUNDS);
printTable(`5,000 pods, ${rounded(list.length / 1e6)} MB, a tenth kept`, sides, ({ name }) => ({
  "MB per CPU second": rounded(median(results[name])),
}));
const [ours, peer] = sides.map(({ name }) => median(results[name]));
printTarget("times parse, filter, print", ours / peer, { atLeast: 1.5 });
printTarget("MB per CPU second", ours, { atLeast: 100 });
