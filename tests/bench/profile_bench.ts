/** Where the CPU time of a proxied request goes, by Linux's `perf`. It needs the right to sample the kernel. */

import { rmSync } from "node:fs";
import { load, warmUp } from "./rig/load.ts";
import { startOrigin } from "./rig/peers.ts";
import { startPostern } from "./rig/postern.ts";
import { CORES, runOn } from "./rig/programs.ts";
import { createStage } from "./rig/stage.ts";
import { need } from "./rig/tools.ts";

const SECONDS = 5;

/** Native code and helpers count for the nearest caller that is listed here. */
const OWNERS = [
  ["undici", /\/undici\/|wasm-function|quick_assert/],
  ["Postern: audit", /\/src\/(store\/(audit|codec)|gateway\/call_events)/],
  ["Postern: token, locks and decision", /\/src\/(identity|policy|store)\/|\/src\/gateway\/(admission|caller|judge)/],
  ["Postern: token, locks and decision", /\/src\/kube\/(?!route|target|request)/],
  ["Postern: route, headers and relay", /\/src\//],
  ["Deno: TLS and sockets", /tls_wrap|stream_base_commons/],
  ["Deno: HTTP server", /node:_http|http_parser|http2/],
];

function ownerOf(sample) {
  const [thread, ...frames] = sample.trim().split("\n");
  if (frames[0]?.includes("[kernel")) return "the kernel";
  if (thread.startsWith("V8")) return "V8's collector and compiler threads";
  for (const frame of frames) {
    const owner = OWNERS.find(([, pattern]) => pattern.test(frame));
    if (owner) return owner[0];
  }
  return "Deno: event loop and the rest";
}

await using stage = await createStage();
// V8 then names the code that it compiles, in a file under /tmp.
const flags = ["--v8-flags=--perf-basic-prof,--logfile=/dev/null,--no-logfile-per-isolate"];
const side = await startPostern(stage, await startOrigin(stage), { flags });
const [{ pid }] = side.programs;
addEventListener("unload", () => rmSync(`/tmp/perf-${pid}.map`, { force: true }));
const perf = (...args) => runOn(CORES.load, need("perf"), args);

const rows = {};
for (const protocol of ["HTTP/1.1", "h2"]) {
  await warmUp(stage, side, { protocol });
  const data = stage.path("perf.data");
  await Promise.all([
    perf("record", "-g", "-F", "2000", "-o", data, "-p", `${pid}`, "sleep", `${SECONDS}`),
    load(stage, side, { protocol, seconds: SECONDS }),
  ]);
  const samples = (await perf("script", "-i", data, "-F", "comm,ip,sym,dso")).trim().split("\n\n");
  for (const [owner, { length }] of Map.groupBy(samples, ownerOf)) {
    (rows[owner] ??= {})[protocol] = Math.round(100 * length / samples.length);
  }
}
console.log("\nPercent of Postern's CPU time");
console.table(Object.fromEntries(Object.entries(rows).sort(([, a], [, b]) => b["HTTP/1.1"] - a["HTTP/1.1"])));
