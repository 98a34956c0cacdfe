import assert from "node:assert/strict";
import { startGateway } from "../support/gateway.ts";
import { ONE_CLUSTER } from "../support/one_cluster.ts";
import { waitFor } from "../support/wait.ts";

const POD = "/api/v1/namespaces/shop/pods/web";

Deno.test("a user past requests_in_flight_per_user is refused at once, and nobody else is", async () => {
  const deploy = { limits: { requests_in_flight_per_user: 2 } };
  await using gateway = await startGateway({ policies: ONE_CLUSTER, deploy });
  const [ana, ben] = await Promise.all(["ana", "ben"].map((sub) => gateway.issuer.token({ sub, groups: ["all"] })));
  const get = (token) => gateway.kube("eu", `GET ${POD}`, { token });
  const held = [];
  gateway.origin.handler = (_request, response) => held.push(response);
  const waiting = [get(ana), get(ana)];
  await waitFor(() => held.length === 2);
  gateway.origin.reset();

  const excess = await get(ana);
  assert.deepEqual([excess.status, gateway.origin.requests.length], [429, 0]);
  assert.match(excess.json.message, /requests_in_flight_per_user/);
  assert.equal((await get(ben)).status, 200);
  for (const response of held) response.end();
  await Promise.all(waiting);
  await waitFor(async () => (await get(ana)).status === 200);
});

Deno.test("the listener of Deno Deploy refuses SPDY, and says what to use", async () => {
  await using gateway = await startGateway({ policies: ONE_CLUSTER, listener: "deno" });
  const options = { token: await gateway.token("ana"), headers: { Upgrade: "SPDY/3.1" } };
  const exec = (method) => gateway.upgrade(method, `${gateway.route("eu")}${POD}/exec?command=sh`, options);
  const [get, post] = [await exec("GET"), await exec("POST")];
  assert.deepEqual([get.status, post.status, gateway.origin.requests.length], [400, 400, 0]);
  // Deno.serve answers an upgrade that declares a body by itself, with no text.
  assert.match(get.json.message, /not SPDY: use kubectl 1\.31/);
});
