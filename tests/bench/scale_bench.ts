/** Whether a request costs more when there are more roles, clusters, grants and locks. */

import { checkAnswers, compareThroughput } from "./rig/load.ts";
import { startOrigin } from "./rig/peers.ts";
import { startPostern } from "./rig/postern.ts";
import { residentMegabytes } from "./rig/programs.ts";
import { printTable, printTarget, rounded } from "./rig/rounds.ts";
import { createStage } from "./rig/stage.ts";
import { describeSize, sizeTimes, USUAL_SIZE } from "./rig/workload.ts";

await using stage = await createStage();
const origin = await startOrigin(stage);
const sides = [];
for (const scale of [1, 10, 100]) {
  sides.push(await startPostern(stage, origin, { name: `${scale}×`, size: sizeTimes(scale) }));
}
for (const side of sides) await checkAnswers(stage, side);

const { rates, rows } = await compareThroughput(stage, sides);
printTable(`Multiples of ${describeSize(USUAL_SIZE)}`, sides, ({ name, programs }) => ({
  ...rows[name],
  "MB under load": rounded(residentMegabytes(programs[0])),
}));
for (const { name } of sides.slice(1)) printTarget(`${name}, times 1×`, rates[name] / rates["1×"], { atLeast: 0.9 });
