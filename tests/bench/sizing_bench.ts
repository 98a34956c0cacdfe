/** What one instance spends on 10,000 users of 1,000 clusters, each cluster with an origin of its own. */

import { readdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { checkAnswers, load, warmUp } from "./rig/load.ts";
import { startOrigin } from "./rig/peers.ts";
import { deploy, serve } from "./rig/postern.ts";
import { residentMegabytes } from "./rig/programs.ts";
import { inTurns, median, rounded } from "./rig/rounds.ts";
import { createStage } from "./rig/stage.ts";
import { describeSize, sizeTimes } from "./rig/workload.ts";

const USERS = 10_000;
const size = sizeTimes(20);

await using stage = await createStage({ users: USERS, size });
const config = await deploy(stage, await startOrigin(stage), { size, origins: size.clusters });
const side = await serve(stage, config);
const [program] = side.programs;
const atRest = residentMegabytes(program);
const dataDir = join(dirname(config), "data");
const storeBytes = () => readdirSync(dataDir).reduce((sum, file) => sum + statSync(join(dataDir, file)).size, 0);

await checkAnswers(stage, side);
const first = await load(stage, side, { seconds: 1 });
// Each run starts at the first user, so it must be long enough to reach the last.
for (let seconds = 4; (await load(stage, side, { seconds })).requests < USERS;) seconds *= 2;
await warmUp(stage, side);

const bytesBefore = storeBytes();
const cases = [{ name: "kept", seconds: 4 }, { name: "new", reconnect: true }];
const results = await inTurns(cases, (options) => load(stage, side, options));
const cost = (rounds) => rounded(median(rounds.map(({ cpu, requests }) => cpu / requests)));
const sent = Object.values(results).flat().reduce((sum, { requests }) => sum + requests, 0);

console.log(`\n${USERS} users; ${describeSize(size)}`);
console.table({
  "CPU µs for a request": cost(results.kept),
  "CPU µs for a request on a new TLS connection": cost(results.new),
  "CPU µs for a token's first request, just after a start": cost([first]),
  "MB at rest": rounded(atRest),
  "MB under load, with every token known": rounded(residentMegabytes(program)),
  "bytes of store for a request's audit event": rounded((storeBytes() - bytesBefore) / sent),
});
