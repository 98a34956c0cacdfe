import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, constants } from "node:http2";
import { setTimeout as sleep } from "node:timers/promises";
import { deferDestroy } from "../../src/gateway/http2_destroy.ts";
import { cluster, oidc, pods, role, textOf } from "../support/documents.ts";
import { sharedGateway, startGateway } from "../support/gateway.ts";
import { ONE_CLUSTER } from "../support/one_cluster.ts";
import { waitFor } from "../support/wait.ts";

const STREAMS_AT_ORIGIN = 5;
const allowing = (namespace) => ({
  allow: {
    kubernetes_labels: { "*": "*" },
    kubernetes_groups: ["a,b", "c"],
    kubernetes_resources: [pods({ namespace })],
  },
});
const gateway = sharedGateway({
  policies: textOf(
    role("all", allowing("*")),
    role("shop", allowing("shop")),
    oidc("test", { claim: "groups", value: "^(.*)$", roles: ["$1"] }),
    cluster("eu"),
  ),
  originTls: { h2: true, settings: { maxConcurrentStreams: STREAMS_AT_ORIGIN } },
});

const eventIn = (namespace) => `{"type":"ADDED","object":{"metadata":{"name":"web","namespace":"${namespace}"}}}\n`;

/** Gives the client's end of a stream, and the origin's. */
async function watch({ sub = "ana", role = "all", path = "/api/v1/pods?watch=true", ...options } = {}) {
  let atOrigin;
  gateway.origin.handler = (request, response, recorded) => {
    response.writeHead(200, { "content-type": "application/json", warning: ["299 - a", "299 - b"] });
    response.flushHeaders();
    atOrigin = { request, response, recorded };
  };
  const token = await gateway.issuer.token({ sub, groups: [role] });
  const client = await gateway.open("GET", gateway.route("eu") + path, { token, ...options });
  return { client, ...atOrigin };
}

Deno.test("watches share h2 connections, up to the origin's limit, and each keeps its own user", async () => {
  const watches = [];
  for (let index = 0; index < 2 * STREAMS_AT_ORIGIN; index++) watches.push(await watch({ sub: `user-${index}` }));
  assert.equal(new Set(watches.map(({ request }) => request.stream.session)).size, 2);
  for (const [index, { client, response, recorded }] of watches.entries()) {
    assert.equal(recorded.target, "/api/v1/pods?watch=true");
    assert.deepEqual(recorded.values("impersonate-user"), [`user-${index}`]);
    assert.deepEqual(recorded.values("impersonate-group").sort(), ["a,b", "c"]);
    assert.match(client.values("warning").join("|"), /^299 - a(\||, )299 - b$/);
    if (index % 2) {
      client.close();
      await waitFor(() => recorded.closed);
    } else {
      response.end(eventIn(`of-${index}`));
      assert.deepEqual([await client.closed, client.text], ["ended", eventIn(`of-${index}`)]);
    }
  }
});

Deno.test("a shared watch is filtered", async () => {
  const { client, response } = await watch({ role: "shop" });
  response.write(eventIn("hidden") + eventIn("shop"));
  assert.equal(await client.readUntil("shop"), eventIn("shop"));
  client.close();
});

Deno.test("a first event that comes in one packet with the head follows it", async () => {
  gateway.origin.handler = (_request, response) => response.writeHead(200, { "x-head": "sent" }).write(eventIn("shop"));
  const token = await gateway.issuer.token({ sub: "ana", groups: ["all"] });
  const client = await gateway.open("GET", `${gateway.route("eu")}/api/v1/pods?watch=true`, { token });
  assert.deepEqual([client.headers["x-head"], await client.readUntil("shop")], ["sent", eventIn("shop")]);
  client.close();
});

Deno.test("a user's name that h2 might not carry as it is goes over HTTP/1.1", async () => {
  const { client, request, recorded } = await watch({ sub: "zoë" });
  assert.deepEqual([request.httpVersion, recorded.values("impersonate-user")], ["1.1", ["zoÃ«"]]);
  client.close();
});

Deno.test("a shared log that the origin cuts short is cut short, and the next one is served", async () => {
  const cuts = [
    (stream) => stream.destroy(new Error("reset")),
    (stream) => stream.session.destroy(new Error("going away"), constants.NGHTTP2_INTERNAL_ERROR),
    () => gateway.origin.sockets.forEach((socket) => socket.destroy()),
    () => gateway.origin.sockets.forEach((socket) => socket.resetAndDestroy()),
  ];
  for (const cut of cuts) {
    const { client, request, response } = await watch({ path: "/api/v1/namespaces/shop/pods/web/log?follow=true" });
    response.write("half");
    await client.readUntil("half");
    cut(request.stream);
    assert.equal(await client.closed, "aborted", `${cut}`);
  }
});

Deno.test("after a GOAWAY, open watches go on and new ones take another connection", async () => {
  const before = await watch();
  const { session } = before.request.stream;
  session.goaway();
  const after = await watch();
  assert.notEqual(after.request.stream?.session, session);
  for (const { client, response } of [before, after]) {
    response.end(eventIn("shop"));
    assert.deepEqual([await client.closed, client.text], ["ended", eventIn("shop")]);
  }
});

Deno.test("a watch that the origin refuses over h2 is sent again over HTTP/1.1", async () => {
  gateway.origin.handler = (request, response) =>
    request.stream ? request.stream.close(constants.NGHTTP2_REFUSED_STREAM) : response.end("served");
  const token = await gateway.issuer.token({ sub: "ana", groups: ["all"] });
  assert.equal((await gateway.kube("eu", "GET /api/v1/pods?watch=true", { token })).text, "served");
});

Deno.test("a client that reads nothing holds back its own stream and no other, and frees it by leaving", async () => {
  const [stuck, other] = [await watch({ paused: true }), await watch()];
  assert.equal(stuck.request.stream.session, other.request.stream.session);
  const chunk = new Uint8Array(64 * 1024);
  let sent = 0;
  const fill = () => sent++ < 2000 && stuck.response.write(chunk, (error) => error || fill());
  fill();
  for (let before = -1; before !== sent; await sleep(300)) before = sent;
  assert.ok(sent < 1000, `the origin got rid of ${sent} chunks`);
  other.response.end(eventIn("shop"));
  assert.equal(await other.client.closed, "ended");
  stuck.client.close();
  await waitFor(() => stuck.recorded.closed);
});

Deno.test("a header or URL so long that a proxy would close the connection goes on one of its own", async () => {
  const long = "~".repeat(9000);
  const several = Object.fromEntries([1, 2, 3, 4, 5, 6].map((index) => [`x-${index}`, long.slice(0, 3000)]));
  for (
    const options of [{ headers: { "x-a": long } }, { path: `/api/v1/pods?watch=1&x=${long}` }, { headers: several }]
  ) {
    const { client, request } = await watch(options);
    assert.equal(request.httpVersion, "1.1");
    client.close();
  }
});

Deno.test("one user's many cancelled watches do not make the origin close another's connection", async () => {
  await using own = await startGateway({ policies: ONE_CLUSTER, originTls: { h2: true } });
  own.origin.handler = (_request, response) => response.writeHead(200).write(eventIn("shop"));
  const [path, token] = [`${own.route("eu")}/api/v1/pods?watch=true`, await own.token("ana")];
  const other = await own.open("GET", path, { token: await own.issuer.token({ sub: "ben", groups: ["all"] }) });
  const watchAndCancel = (session) => {
    const stream = session.request({ ":path": path, authorization: `Bearer ${token}` });
    return once(stream.on("response", () => stream.close(constants.NGHTTP2_CANCEL)).resume(), "close");
  };
  for (let round = 0; round < 30; round++) {
    const session = deferDestroy(connect(own.url, { ca: own.ca }));
    await Promise.all(Array.from({ length: 50 }, () => watchAndCancel(session)));
    session.close();
  }
  assert.equal(await Promise.race([other.closed, sleep(100, "open")]), "open");
  other.close();
});

Deno.test("a log that ends while its reader lags arrives whole", async () => {
  for (const size of [1, 200_000, 12_000_000]) {
    const { client, response } = await watch({
      path: "/api/v1/namespaces/shop/pods/web/log?follow=true",
      paused: true,
    });
    response.end(new Uint8Array(size));
    await sleep(300);
    client.body.on("data", () => {
      client.body.pause();
      setTimeout(() => client.body.resume(), 1);
    }).resume();
    assert.deepEqual([await client.closed, client.bytes.length], ["ended", size]);
  }
});

Deno.test("a reply that is only a head ends as whole", async () => {
  gateway.origin.handler = ({ stream }) => stream.respond({ ":status": 200 }, { endStream: true });
  const token = await gateway.issuer.token({ sub: "ana", groups: ["all"] });
  const { status, text } = await gateway.kube("eu", "GET /api/v1/pods?watch=true", { token });
  assert.deepEqual([status, text], [200, ""]);
});
