/** What a second instance on the same machine and store adds. No instance is pinned, and the load shares their cores. */

import { checkAnswers, load, warmUp } from "./rig/load.ts";
import { startOrigin } from "./rig/peers.ts";
import { deploy, serve } from "./rig/postern.ts";
import { CORES } from "./rig/programs.ts";
import { inTurns, median, printTable, rounded } from "./rig/rounds.ts";
import { createStage } from "./rig/stage.ts";

const CONNECTIONS = 32;

await using stage = await createStage();
const config = await deploy(stage, await startOrigin(stage));
const instances = [await serve(stage, config, { cores: CORES.all }), await serve(stage, config, { cores: CORES.all })];
for (const instance of instances) {
  await checkAnswers(stage, instance);
  await warmUp(stage, instance);
}

const sides = [{ name: "one instance", used: instances.slice(0, 1) }, { name: "two instances", used: instances }];
const results = await inTurns(sides, async ({ used }) => {
  const loads = await Promise.all(used.map((side) => load(stage, side, { connections: CONNECTIONS / used.length })));
  return loads.reduce((sum, { requests, seconds }) => sum + requests / seconds, 0);
});
printTable("GET of a 3.6 KB pod over HTTP/1.1, 32 connections in all", sides, ({ name }) => ({
  "requests per second": rounded(median(results[name])),
  "times one": rounded(median(results[name]) / median(results[sides[0].name])),
}));
