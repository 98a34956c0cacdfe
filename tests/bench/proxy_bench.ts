/** What a proxied request costs: Postern with every check on, against proxies with none, and against Caddy with OPA. */

import { checkAnswers, compareThroughput } from "./rig/load.ts";
import { startBareDeno, startCaddy, startCaddyWithOpa, startNginx, startOrigin } from "./rig/peers.ts";
import { startPostern } from "./rig/postern.ts";
import { printTable, printTarget } from "./rig/rounds.ts";
import { createStage } from "./rig/stage.ts";

await using stage = await createStage();
const origin = await startOrigin(stage);
const sides = [];
for (const start of [startPostern, startBareDeno, startCaddy, startCaddyWithOpa, startNginx]) {
  sides.push(await start(stage, origin));
}
for (const side of sides) await checkAnswers(stage, side);

for (const protocol of ["HTTP/1.1", "h2"]) {
  const { rates, rows } = await compareThroughput(stage, sides, { protocol });
  printTable(
    `GET of a 3.6 KB pod over ${protocol}: TLS on both sides, 32 connections, 1,000 tokens`,
    sides,
    ({ name }) => rows[name],
  );
  printTarget(`${protocol}, times Caddy`, rates.Postern / rates.Caddy, { atLeast: 0.8 });
  printTarget(`${protocol}, times Caddy + OPA`, rates.Postern / rates["Caddy + OPA"], { atLeast: 2 });
}
