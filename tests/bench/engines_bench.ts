/** One decision by the same policy in Postern, Cedar, Casbin and OPA, each in a process of its own. */

import assert from "node:assert/strict";
import { join } from "node:path";
import { CORES, runDeno, runOn } from "./rig/programs.ts";
import { QUESTIONS } from "./rig/questions.ts";
import { inTurns, median, printTable, printTarget, rounded } from "./rig/rounds.ts";
import { createStage } from "./rig/stage.ts";
import { opaLibrary, PEERS } from "./rig/tools.ts";
import { policyData, USUAL_SIZE } from "./rig/workload.ts";

await using stage = await createStage();
const files = [
  stage.write("data.json", JSON.stringify(policyData(USUAL_SIZE))),
  stage.write("inputs.json", JSON.stringify(QUESTIONS.map(({ allowed: _, ...question }) => question))),
];
const peer = (file) => () => runDeno(join(PEERS, file), files, { config: join(PEERS, "deno.json") });
const engines = [
  { name: "Postern", run: () => runDeno(join(import.meta.dirname, "rig/engine.ts"), files) },
  { name: "Cedar", run: peer("cedar.ts") },
  { name: "Casbin", run: peer("casbin.ts") },
  { name: "OPA", run: () => runOn(CORES.measured, opaLibrary(), [join(PEERS, "policy.rego"), ...files]) },
];

const results = await inTurns(engines, async ({ name, run }) => {
  const { answers, microseconds } = JSON.parse(await run());
  assert.deepEqual(answers, QUESTIONS.map(({ allowed }) => allowed), `${name} gave other answers`);
  return microseconds;
});
const [ours, ...peers] = engines.map(({ name }) => median(results[name]));
printTable("One decision for a user with 10 roles, half of them refusals", engines, ({ name }) => ({
  "CPU µs": rounded(median(results[name])),
  "times Postern": rounded(median(results[name]) / ours),
}));
printTarget("times as fast as the fastest peer", Math.min(...peers) / ours, { atLeast: 10 });
printTarget("µs for a decision", ours, { atMost: 5 });
