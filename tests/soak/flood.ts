/** While one user asks for all that they can, every request of another succeeds within seconds. */

import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { findDenoDir, ROOT, runProcess } from "../support/process.ts";
import { realisticPod } from "../support/realistic_pod.ts";
import { percentile, withBystander } from "./bystander.ts";
import { POD, PODS } from "./connect.ts";
import { atMost, note } from "./promises.ts";
import { startRig } from "./rig.ts";

const FLOODER = fileURLToPath(new URL("flooder.ts", import.meta.url));
const SECONDS = 10;
/** In milliseconds. One thread serves both users, so the other is slowed. */
const LONGEST_WAIT = 5000;
const HANGS = `${POD}-hangs`;

/** `width` requests are under way at all times. `sees` is a status that shows that the flood hit what it aimed at. */
const FLOODS = {
  "allowed requests over h2": { path: POD, width: 900, sees: 200 },
  "allowed requests over HTTP/1.1": { path: POD, protocol: "HTTP/1.1", width: 500, sees: 200 },
  "refused requests": { path: "/api/v1/secrets", width: 2000, sees: 403 },
  "requests that hang, past the limit": { path: HANGS, width: 2000, sees: 429 },
  "forged tokens": { path: POD, width: 2000, hasNewTokens: true, sees: 429 },
  "filtered lists of 2 MB": { path: PODS, width: 200, sees: 200 },
};

export default async function () {
  // Nothing in it is visible, so the flooder has next to no work, and the gateway all of it.
  const items = Array.from({ length: 400 }, (_, index) => realisticPod(index, "team-9"));
  const list = gzipSync(JSON.stringify({ kind: "PodList", items }));
  for (const [name, { sees, ...flood }] of Object.entries(FLOODS)) {
    await using rig = await startRig();
    const usual = rig.origin.handler;
    rig.origin.handler = (request, response) => {
      if (request.url === POD) usual(request, response);
      if (request.url !== PODS) return;
      response.writeHead(200, { "content-type": "application/json", "content-encoding": "gzip" }).end(list);
    };
    const target = { url: rig.url, ca: rig.ca, token: await rig.tokenOf("flooder", "most") };
    const plan = JSON.stringify({ ...target, protocol: "h2", connections: 4, seconds: SECONDS, ...flood });
    let statuses;
    const times = await withBystander(rig, async () => {
      const options = { cwd: ROOT, env: { DENO_DIR: findDenoDir() } };
      const { code, stdout, stderr } = await runProcess(Deno.execPath(), ["run", "-A", FLOODER, plan], options);
      assert.equal(code, 0, stderr);
      statuses = JSON.parse(stdout);
    });
    assert.ok(statuses[sees] > 0, `${name} got only ${JSON.stringify(statuses)}`);
    note(`${name} ${JSON.stringify(statuses)}, the gateway's memory`, rig.peak(), "MB");
    atMost(
      `another user's slowest of ${times.length} (median ${Math.round(percentile(times, 0.5))})`,
      times.at(-1),
      LONGEST_WAIT,
      "ms",
    );
  }
}
