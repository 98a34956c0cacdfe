import assert from "node:assert/strict";
import { startGateway } from "../support/gateway.ts";
import { ONE_CLUSTER } from "../support/one_cluster.ts";

Deno.test("a request with very many header lines is refused or sent whole, never without its last ones", async () => {
  await using gateway = await startGateway({ policies: ONE_CLUSTER });
  const first = { host: "localhost", authorization: `Bearer ${await gateway.token("ana")}` };
  gateway.origin.server.maxHeadersCount = 0;
  for (const length of [50, 996, 997, 998, 999, 1000, 1100, 2500]) {
    gateway.origin.reset();
    const headers = { ...first, ...Object.fromEntries(Array.from({ length }, (_, index) => [`x${index}`, "1"])) };
    const json = { dryRun: ["All"] };
    const { status } = await gateway.kube("eu", "DELETE /api/v1/namespaces/shop/pods/web", { headers, json });
    const expected = length > 50 && [400, 431].includes(status) ? [status, undefined] : [200, JSON.stringify(json)];
    assert.deepEqual([status, gateway.origin.last?.body.toString()], expected, `${length} lines`);
  }
});
