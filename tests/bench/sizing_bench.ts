/** What one instance spends on 10,000 users of 1,000 clusters, each cluster with an origin of its own. */

import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { DatabaseSync } from "node:sqlite";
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

/** The file's own size lags behind, while pages wait in the log beside it. */
function storeBytes() {
  using database = new DatabaseSync(join(dirname(config), "data/store.sqlite"), { readOnly: true });
  return database.prepare("SELECT page_count * page_size AS size FROM pragma_page_count, pragma_page_size").get().size;
}

await checkAnswers(stage, side);
await warmUp(stage, side);

const bytesBefore = storeBytes();
const cases = [{ name: "kept", seconds: 4 }, { name: "new", reconnect: true }];
const results = await inTurns(cases, (options) => load(stage, side, options));
const cost = (rounds) => rounded(median(rounds.map(({ cpu, requests }) => cpu / requests)));
const sent = Object.values(results).flat().reduce((sum, { requests }) => sum + requests, 0);
const bytes = (storeBytes() - bytesBefore) / sent;
const underLoad = residentMegabytes(program);

await stage.renewTokens();
const first = await load(stage, side, { seconds: 2 });
assert.ok(first.requests <= USERS, "some tokens were sent twice");

console.log(`\n${USERS} users; ${describeSize(size)}`);
console.table({
  "CPU µs for a request": cost(results.kept),
  "CPU µs for a request on a new TLS connection": cost(results.new),
  "CPU µs for a token's first request": cost([first]),
  "MB at rest": rounded(atRest),
  "MB under load, with every token known": rounded(underLoad),
  "bytes of store for a request's audit event": rounded(bytes),
});
