/** What the small young generation that Postern is started with costs in speed, and saves in memory. */

import { V8_FLAGS } from "../support/process.ts";
import { checkAnswers, compareThroughput } from "./rig/load.ts";
import { startOrigin } from "./rig/peers.ts";
import { startPostern } from "./rig/postern.ts";
import { residentMegabytes } from "./rig/programs.ts";
import { printTable, rounded } from "./rig/rounds.ts";
import { createStage } from "./rig/stage.ts";

await using stage = await createStage();
const origin = await startOrigin(stage);
const sides = [
  await startPostern(stage, origin, { name: V8_FLAGS }),
  await startPostern(stage, origin, { name: "V8's default", v8Flags: "" }),
];
for (const side of sides) await checkAnswers(stage, side);

for (const protocol of ["HTTP/1.1", "h2"]) {
  const { rows } = await compareThroughput(stage, sides, { protocol });
  printTable(`GET of a 3.6 KB pod over ${protocol}`, sides, ({ name, programs }) => ({
    ...rows[name],
    "MB under load": rounded(residentMegabytes(programs[0])),
  }));
}
