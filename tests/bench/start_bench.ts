/** The time from starting `postern serve` to its being ready, and its memory at rest, as the policies grow. */

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { request } from "../support/client.ts";
import { startOrigin } from "./rig/peers.ts";
import { deploy, serve } from "./rig/postern.ts";
import { residentMegabytes } from "./rig/programs.ts";
import { inTurns, median, printTable, printTarget, rounded } from "./rig/rounds.ts";
import { createStage } from "./rig/stage.ts";
import { describeSize, sizeTimes, USUAL_SIZE } from "./rig/workload.ts";

const REST = 1000;

await using stage = await createStage();
const origin = await startOrigin(stage);

async function start({ config }) {
  const began = performance.now();
  const { port, programs: [program] } = await serve(stage, config);
  const { status } = await request(`https://127.0.0.1:${port}`, "GET", "/readyz", { ca: stage.certificate.ca });
  const ready = performance.now() - began;
  assert.equal(status, 200);
  await sleep(REST);
  const megabytes = residentMegabytes(program);
  await program.stop();
  return { ready, megabytes };
}

const sides = [];
for (const scale of [1, 10, 100]) {
  const side = { name: `${scale}×`, config: await deploy(stage, origin, { size: sizeTimes(scale) }) };
  // The first start also stores the bundle, and fills Deno's caches.
  sides.push({ ...side, first: (await start(side)).ready });
}
const results = await inTurns(sides, start);
const usual = (name, figure) => median(results[name].map((round) => round[figure]));
printTable(`Multiples of ${describeSize(USUAL_SIZE)}`, sides, ({ name, first }) => ({
  "first start, ms": rounded(first),
  "later starts, ms": rounded(usual(name, "ready")),
  "MB at rest": rounded(usual(name, "megabytes")),
}));
printTarget("ms to ready", usual("1×", "ready"), { atMost: 1000 });
printTarget("MB at rest", usual("1×", "megabytes"), { atMost: 150 });
