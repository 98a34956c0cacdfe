import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import https from "node:https";
import { listRequestsRoute } from "../../src/api/requests/read.ts";
import { invoke } from "../../src/api/route.ts";
import { call, policies } from "../support/admin.ts";
import { sharedGateway } from "../support/gateway.ts";
import { waitFor } from "../support/wait.ts";

const gateway = sharedGateway({ policies: policies() });
const MIB = 1024 * 1024;

/** Sends all of a body but its last byte. `status` is set if it is answered, or the connection is cut. */
async function sendNearly(user, path, size) {
  const authorization = `Bearer ${await gateway.token(user)}`;
  const headers = { authorization, "content-type": "application/yaml", "content-length": size + 1 };
  const outgoing = https.request(gateway.url + path, { method: "POST", headers, ca: gateway.ca, agent: false });
  const sending = { status: undefined, close: () => outgoing.destroy() };
  outgoing.on("response", ({ statusCode }) => sending.status = statusCode).on("error", () => sending.status ??= "cut");
  outgoing.write(Buffer.alloc(size, " "));
  return sending;
}

Deno.test("one user's calls take turns and are limited in number, and others' do not wait for them", async () => {
  const { context } = gateway;
  const caller = await context.gateway.authenticate(`Bearer ${await gateway.token("ana")}`, "127.0.0.1");
  const slow = Promise.withResolvers();
  let running = 0;
  const route = { ...listRequestsRoute, run: () => (running++, slow.promise) };
  const outcomes = Array.from({ length: 1000 }, () => invoke(route, context, caller).catch(({ status }) => status));
  try {
    assert.equal((await call(gateway, "ben", "GET /v1/requests")).status, 200);
    assert.equal(running, 16);
    const lock = await call(gateway, "root", "POST /v1/admin/locks", { json: { target: { user: "ana" } } });
    slow.resolve(200);
    const counts = Object.entries(Object.groupBy(await Promise.all(outcomes), String)).map(([k, v]) => [k, v.length]);
    assert.deepEqual(counts, [["200", 16], ["403", 496], ["429", 488]]);
    await call(gateway, "root", `DELETE /v1/admin/locks/${lock.json.id}`);
    assert.equal((await call(gateway, "ana", "GET /v1/requests")).status, 200);
  } finally {
    slow.resolve();
  }
});

Deno.test("an upload without the right is refused before its body is read", async () => {
  const sending = await sendNearly("ben", "/v1/admin/bundles", 1000);
  try {
    assert.equal(await waitFor(() => sending.status), 403);
  } finally {
    sending.close();
  }
});

Deno.test("one user's unfinished bodies are limited together, and count no more once they are over", async () => {
  const sendings = await Promise.all([1, 2, 3, 4, 5].map(() => sendNearly("editor", "/v1/admin/bundles", 15 * MIB)));
  const dryRun = async (user) => {
    const upload = { body: policies(), headers: { "content-type": "application/yaml" } };
    return (await call(gateway, user, "POST /v1/admin/bundles?dry_run=true", upload)).status;
  };
  try {
    await waitFor(() => sendings.some(({ status }) => status === 429));
    assert.equal(await dryRun("root"), 200);
  } finally {
    for (const sending of sendings) sending.close();
  }
  const whole = { body: " ".repeat(16 * MIB), headers: { "content-type": "application/yaml" } };
  await waitFor(async () => (await call(gateway, "editor", "POST /v1/admin/bundles", whole)).status === 422);
});
