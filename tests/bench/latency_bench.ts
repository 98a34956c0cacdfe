/** The delay that each proxy adds to a request when it has nothing else to do. */

import { checkAnswers, steadyLoad, warmUp } from "./rig/load.ts";
import { startBareDeno, startCaddy, startNginx, startOrigin } from "./rig/peers.ts";
import { startPostern } from "./rig/postern.ts";
import { inTurns, median, printTable, printTarget, rounded } from "./rig/rounds.ts";
import { createStage } from "./rig/stage.ts";

await using stage = await createStage();
const origin = await startOrigin(stage);
const sides = [{ ...origin, name: "no proxy" }];
for (const start of [startPostern, startBareDeno, startCaddy, startNginx]) sides.push(await start(stage, origin));
for (const side of sides) {
  await checkAnswers(stage, side);
  await warmUp(stage, side);
}

const results = await inTurns(sides, (side) => steadyLoad(stage, side, { connections: 1 }));
const usual = (name, figure) => median(results[name].map((round) => round[figure]));
const added = (name) => usual(name, "p50") - usual("no proxy", "p50");
printTable("GET of a 3.6 KB pod over HTTP/1.1, one connection", sides, ({ name }) => ({
  "median µs": rounded(usual(name, "p50")),
  "added µs": rounded(added(name)),
  "99th percentile µs": rounded(usual(name, "p99")),
}));
printTarget("added delay, times Caddy's", added("Postern") / added("Caddy"), { atMost: 1 });
