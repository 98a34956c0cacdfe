import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import { OPCODE } from "../../src/kube/websocket_frames.ts";
import { sharedGateway } from "../support/gateway.ts";
import * as kube from "../support/kube_fixtures.ts";
import { waitFor } from "../support/wait.ts";

const { entry, eventLine, everywhere, openStream, openTunnel, pod, role } = kube;
const withOptions = (name, options) => role(name, { allow: everywhere(["developers"]), options });
const dev = (groups = ["developers"], name = "web-*") =>
  role("dev", { allow: everywhere(groups, [entry("pods", "shop", name)]) });
const OTHERS = [
  withOptions("admin", {}),
  withOptions("idle", { client_idle_timeout: "1500ms" }),
  withOptions("punctual", { disconnect_expired_cert: true }),
  withOptions("single", { max_kubernetes_connections: 1 }),
  withOptions("brief", { max_session_ttl: "1h" }),
  withOptions("mfa", { require_session_mfa: true }),
  withOptions("pinned", { pin_source_ip: true }),
  role("staging-only", { allow: { kubernetes_labels: { env: "staging" }, kubernetes_groups: ["developers"] } }),
  kube.connector(),
  kube.cluster("prod"),
  kube.cluster("staging", { env: "staging" }),
];
const gateway = sharedGateway({ policies: kube.yamlOf(dev(), ...OTHERS), deploy: { limits: { streams_per_user: 4 } } });
const PODS = "/api/v1/namespaces/shop/pods";
const WATCH = `${PODS}?watch=1`;
const EXEC = `${PODS}/web-1/exec?command=sh`;
const seconds = () => Math.floor(Date.now() / 1000);
const tokenOf = (groups, claims) => gateway.issuer.token({ sub: crypto.randomUUID(), groups, ...claims });
const lastEvent = ({ text }) => JSON.parse(text.trim().split("\n").at(-1));

async function assertOpen({ client, server }) {
  const name = `web-${crypto.randomUUID()}`;
  server.write(eventLine("ADDED", pod("shop", name)));
  await client.readUntil(name);
}

Deno.test("a lock has ended watches, logs and shells by the time it is acknowledged, and says why", async () => {
  const { locks } = gateway.context.store;
  const targets = [{ user: "lou" }, { role: "dev" }, { token_id: "t-1" }, { user: "lou", kube_cluster: "prod" }];
  const bystander = await openStream(gateway, WATCH, { token: await tokenOf("admin") });
  for (const target of targets) {
    const token = await tokenOf("dev", { sub: "lou", jti: "t-1" });
    const watch = await openStream(gateway, WATCH, { token, h2: true });
    const log = await openStream(gateway, `${PODS}/web-1/log?follow=true`, { token });
    const shell = await openTunnel(gateway, EXEC, { token });
    const lock = await locks.create({ target, message: "laptop \u001b[31mlost", author: "test" });
    assert.equal(gateway.context.gateway.stats().streams, 1);
    assert.deepEqual([await watch.client.closed, await log.client.closed], ["ended", "aborted"]);
    assert.match(lastEvent(watch.client).object.message, /^a lock on .* is in force: laptop {2}\[31mlost$/);
    await Promise.all([
      shell.client.ended(),
      shell.server.ended(),
      waitFor(() => watch.recorded.closed && log.recorded.closed),
    ]);
    assert.match(kube.messagesIn(shell.client.received)[0].text, /laptop/);
    assert.equal((await gateway.kube("prod", `GET ${PODS}/web-1`, { token })).status, 403);
    await locks.remove(lock.id, "test");
  }
  await assertOpen(bystander);
  bystander.client.close();
});

Deno.test("a cluster's lock is shown only to those who reach the cluster, and ends by itself", async () => {
  const expires = Date.now() + 3000;
  await gateway.context.store.locks.create({
    target: { kube_cluster: "prod" },
    message: "freeze",
    expires,
    author: "test",
  });
  const [insider, outsider] = [await tokenOf("admin"), await tokenOf("staging-only")];
  const ask = (token, cluster = "prod") => gateway.kube(cluster, "GET /version", { token });
  assert.match((await ask(insider)).json.message, /freeze/);
  assert.equal((await ask(outsider)).json.message, 'kubernetes cluster "prod" not found');
  assert.equal((await ask(insider, "staging")).status, 200);
  await waitFor(async () => (await ask(insider)).status === 200);
  assert.ok(Date.now() >= expires);
});

Deno.test("a new bundle ends the streams that it refuses, filters otherwise or takes a group from", async () => {
  const token = await tokenOf("dev");
  const open = async () => {
    await kube.activate(gateway, dev(), ...OTHERS);
    return [
      await openStream(gateway, WATCH, { token }),
      await openStream(gateway, `${PODS}/web-1/log?follow=1`, { token }),
    ];
  };
  let [watch, log] = await open();
  await kube.activate(gateway, dev(["developers", "more"]), ...OTHERS);
  await assertOpen(watch);
  await kube.activate(gateway, dev(["developers"], "web-1"), ...OTHERS);
  assert.equal(await watch.client.closed, "ended");
  await assertOpen(log);
  await kube.activate(gateway, dev(["viewers"], "web-1"), ...OTHERS);
  await log.client.closed;

  [watch, log] = await open();
  await kube.activate(gateway, ...OTHERS);
  await Promise.all([watch.client.closed, log.client.closed]);
  assert.equal(lastEvent(watch.client).object.code, 403);
  await kube.activate(gateway, dev(), ...OTHERS);
});

Deno.test("a watch of a cluster that moves to another origin ends with no error, so that its client asks again", async () => {
  const watch = await openStream(gateway, WATCH, { token: await tokenOf("dev") });
  const rest = OTHERS.filter(({ metadata }) => metadata.name !== "prod");
  await kube.activate(gateway, dev(), ...rest, kube.cluster("prod", {}, { origin: "staging" }));
  const ending = [await watch.client.closed, watch.client.text];
  await kube.activate(gateway, dev(), ...OTHERS);
  assert.deepEqual(ending, ["ended", ""]);
});

Deno.test("client_idle_timeout ends a quiet stream, and kubectl's pings do not count as use", async () => {
  const token = await tokenOf("idle");
  const patient = await openStream(gateway, `${PODS}/web-1/log?follow=1`, { token: await tokenOf("admin") });
  const busy = await openTunnel(gateway, EXEC, { token });
  const pinging = await openTunnel(gateway, EXEC, { token });
  const ports = await openTunnel(gateway, `${PODS}/web-1/portforward`, {
    token,
    protocol: "SPDY/3.1+portforward.k8s.io",
  });
  const spdyPing = Buffer.from("800300060000000400000001", "hex");
  const timer = setInterval(() => {
    busy.client.write(kube.maskedFrame(OPCODE.binary, "\0x"));
    pinging.client.write(kube.maskedFrame(OPCODE.ping, "hello"));
    ports.client.write(kube.maskedFrame(OPCODE.binary, spdyPing));
  }, 50);
  await Promise.all([pinging.client.ended(), ports.client.ended()]).finally(() => clearInterval(timer));
  assert.equal(busy.client.hasEnded, false);
  await busy.client.ended();
  assert.match(kube.messagesIn(busy.client.received)[0].text, /client_idle_timeout/);
  await assertOpen(patient);
  patient.client.close();
});

Deno.test("a stream outlives its token unless a role sets disconnect_expired_cert", async () => {
  const exp = seconds() + 3;
  const lenient = await openStream(gateway, WATCH, { token: await tokenOf("admin", { exp }) });
  const punctual = await openStream(gateway, WATCH, { token: await tokenOf("punctual", { exp }) });
  await punctual.client.closed;
  assert.ok(seconds() >= exp);
  assert.match(lastEvent(punctual.client).object.message, /disconnect_expired_cert/);
  await sleep(300);
  await assertOpen(lenient);
  lenient.client.close();
});

Deno.test("max_session_ttl bounds the age of the login, not of the token", async () => {
  const old = await gateway.kube("prod", "GET /version", {
    token: await tokenOf("brief", { auth_time: seconds() - 3601 }),
  });
  assert.equal(old.status, 401);
  assert.match(old.json.message, /max_session_ttl/);
  const { client } = await openStream(gateway, WATCH, {
    token: await tokenOf("brief", { auth_time: seconds() - 3597 }),
  });
  assert.equal(client.status, 200);
  await client.closed;
  assert.equal(lastEvent(client).object.code, 401);
});

Deno.test("streams are limited by role and by deployment, without touching other requests or users", async () => {
  for (const [group, most, limit] of [["single", 1, /max_kubernetes_connections/], ["admin", 4, /streams_per_user/]]) {
    const token = await tokenOf(group);
    const open = [];
    for (let count = 0; count < most; count++) open.push(await openStream(gateway, WATCH, { token }));
    const excess = await gateway.kube("prod", `GET ${WATCH}`, { token });
    assert.equal(excess.status, 429);
    assert.match(excess.json.message, limit);
    open.push(await openStream(gateway, WATCH, { token: await tokenOf(group) }));
    gateway.origin.reset();
    assert.equal((await gateway.kube("prod", `GET ${PODS}`, { token })).status, 200);
    for (const { client } of open) client.close();
    await waitFor(async () => (await gateway.kube("prod", `GET ${WATCH}`, { token })).status === 200);
  }
});

Deno.test("require_session_mfa needs a fresh second factor in a token that pins site and cluster", async () => {
  const proof = { amr: ["pwd", "otp"], auth_time: seconds(), site: "main", kube_cluster: "prod" };
  const statusWith = async (changes) =>
    (await gateway.kube("prod", "GET /version", { token: await tokenOf("mfa", { ...proof, ...changes }) })).status;
  assert.equal(await statusWith({}), 200);
  for (
    const changes of [{ amr: ["pwd"] }, { auth_time: seconds() - 301 }, { auth_time: undefined }, { site: undefined }, {
      kube_cluster: undefined,
    }]
  ) {
    assert.equal(await statusWith(changes), 403, Object.keys(changes)[0]);
  }
});

Deno.test("a protection that Postern cannot give refuses the access", async () => {
  const { status, json } = await gateway.kube("prod", "GET /version", { token: await tokenOf("pinned") });
  assert.equal(status, 403);
  assert.match(json.message, /pin_source_ip/);
});
