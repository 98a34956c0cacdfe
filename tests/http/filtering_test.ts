import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { encodeFrame, OPCODE } from "../../src/kube/websocket_frames.ts";
import { sharedGateway } from "../support/gateway.ts";
import * as kube from "../support/kube_fixtures.ts";
import { waitFor } from "../support/wait.ts";

const { answerJson, entry, eventLine, everywhere, namesIn, pod, podList, role, user } = kube;
const gateway = sharedGateway({
  policies: kube.yamlOf(
    role("web", {
      allow: everywhere(["web"], [
        entry("pods", "shop", "web-*"),
        entry("deployments", "watch", "proxy", ["get"], "apps"),
      ]),
    }),
    role("cache", { allow: everywhere(["cache"], [entry("pods", "shop", "cache-*", ["deletecollection"])]) }),
    role("admin", { allow: everywhere(["admins"]) }),
    user("ana", "web"),
    user("ben", "web", "cache"),
    user("root", "admin"),
    kube.cluster("prod"),
  ),
});
const PODS = "/api/v1/namespaces/shop/pods";
const LIST = podList(pod("shop", "web-1"), pod("shop", "db-0"), pod("shop", "web-2"));
const get = async (path, options) =>
  gateway.kube("prod", `GET ${path}`, { token: await gateway.token("ana"), ...options });

Deno.test("a gzipped list is filtered, and the headers describe what is sent", async () => {
  const body = gzipSync(JSON.stringify(LIST).replace('"web-1"}', '"web-1"},"n":9007199254740993'));
  gateway.origin.handler = answerJson(body, 200, {
    "content-encoding": "gzip",
    "content-length": body.length,
    etag: '"1"',
  });
  for (const h2 of [false, true]) {
    const reply = await get(PODS, {
      h2,
      headers: { "accept-encoding": "gzip", range: "bytes=9-", "if-none-match": '"1"' },
    });
    assert.deepEqual(namesIn(reply.json), ["web-1", "web-2"]);
    assert.ok(reply.text.includes("9007199254740993"));
    assert.deepEqual([reply.headers["content-encoding"], reply.headers.etag], [undefined, undefined]);
    assert.equal(Number(reply.headers["content-length"] ?? reply.bytes.length), reply.bytes.length);
    assert.deepEqual([gateway.origin.last.values("range"), gateway.origin.last.values("if-none-match")], [[], []]);
  }
});

Deno.test("a Table is filtered whatever includeObject says", async () => {
  gateway.origin.handler = (request, response) => {
    const rows = LIST.items.map((object) => ({ cells: [object.metadata.name], object }));
    if (request.url.includes("None")) rows.forEach((row) => delete row.object);
    answerJson({ kind: "Table", apiVersion: "meta.k8s.io/v1", columnDefinitions: [{ name: "Name" }], rows })(
      request,
      response,
    );
  };
  const headers = { accept: "application/vnd.kubernetes.protobuf, application/json;as=Table;v=v1;g=meta.k8s.io" };
  const bare = (await get(`${PODS}?includeObject=None&limit=5`, { headers })).json;
  assert.deepEqual(bare.rows.map(({ cells, object }) => [cells[0], object ?? null]), [["web-1", null], [
    "web-2",
    null,
  ]]);
  assert.equal(gateway.origin.last.target, `${PODS}?includeObject=Metadata&limit=5`);
  assert.deepEqual(gateway.origin.last.values("accept"), ["application/json;as=Table;v=v1;g=meta.k8s.io"]);
  const full = (await get(`${PODS}?includeObject=Object`, { headers })).json;
  assert.deepEqual(full.rows.map(({ object }) => object.metadata.name), ["web-1", "web-2"]);
});

Deno.test("what cannot be filtered is never passed, and what needs no filter is untouched", async () => {
  assert.equal((await get(PODS, { headers: { accept: "application/yaml" } })).status, 406);
  const unfit = [
    answerJson("db-0", 200, { "content-type": "application/vnd.kubernetes.protobuf" }),
    answerJson(LIST, 200, { "content-encoding": "br" }),
    answerJson(LIST, 200, { "content-encoding": "gzip" }),
    answerJson(pod("shop", "db-0")),
    answerJson(podList({ metadata: {}, secret: "db-0" })),
  ];
  for (const handler of unfit) {
    gateway.origin.handler = handler;
    const { status, text } = await get(PODS);
    assert.deepEqual([status, text.includes("db-0")], [502, false]);
  }
  gateway.origin.handler = answerJson({ kind: "Status", code: 410 }, 410);
  assert.deepEqual((await get(PODS)).json, { kind: "Status", code: 410 });
  gateway.origin.handler = unfit[0];
  assert.equal((await get(PODS, { token: await gateway.token("root") })).text, "db-0");
});

Deno.test("a filtered list that the origin cuts short does not end as if whole", async () => {
  gateway.origin.handler = (_request, response) => {
    response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(LIST).slice(0, -20));
  };
  const reply = await gateway.open("GET", gateway.route("prod") + PODS, { token: await gateway.token("ana") }).catch(
    () => undefined,
  );
  assert.equal(await reply?.closed ?? "aborted", "aborted");
});

Deno.test("a watch's headers go out at once, and its events arrive whole however they are cut", async () => {
  for (const h2 of [false, true]) {
    const { client, server } = await kube.openStream(gateway, `${PODS}?watch=1`, {
      token: await gateway.token("ana"),
      h2,
    });
    assert.deepEqual([client.status, client.text], [200, ""]);
    const first = eventLine("ADDED", pod("shop", "web-1", { note: "运维" }));
    const bytes = Buffer.from(first);
    const middle = bytes.indexOf("运") + 1;
    server.write(bytes.subarray(0, middle));
    await sleep(20);
    server.write(bytes.subarray(middle));
    await client.readUntil(first);
    const bookmark = eventLine("BOOKMARK", { kind: "Pod", metadata: { resourceVersion: "9" } });
    const last = eventLine("DELETED", pod("shop", "web-2"));
    server.end(eventLine("ADDED", pod("shop", "db-0")) + bookmark + last);
    assert.equal(await client.closed, "ended");
    assert.equal(client.text, first + bookmark + last);
  }
});

Deno.test("a watch over WebSocket is filtered message by message", async () => {
  const token = await gateway.token("ana");
  const { client, server } = await kube.openTunnel(gateway, `${PODS}?watch=1`, { token, protocol: "" });
  for (const item of LIST.items) server.write(encodeFrame(OPCODE.text, Buffer.from(eventLine("ADDED", item))));
  await waitFor(() => client.received.includes("web-2"));
  const names = kube.messagesIn(client.received).map(({ text }) => JSON.parse(text).object.metadata.name);
  assert.deepEqual(names, ["web-1", "web-2"]);
  server.write(encodeFrame(OPCODE.binary, Buffer.from("k8s\0db-0")));
  await client.ended();
  assert.ok(!client.received.includes("db-0"));

  gateway.origin.upgradeHandler = (_request, socket) => {
    const body = eventLine("ADDED", pod("shop", "db-0"));
    socket.end(`HTTP/1.1 200 OK\r\nContent-Type: application/json\r\nContent-Length: ${body.length}\r\n\r\n${body}`);
  };
  assert.equal((await gateway.upgrade("GET", `${gateway.route("prod")}${PODS}?watch=1`, { token })).status, 502);
});

Deno.test("a deployment named proxy in a namespace named watch is an ordinary object", async () => {
  assert.equal((await get("/apis/apps/v1/namespaces/watch/deployments/proxy")).status, 200);
  assert.equal((await get("/apis/apps/v1/watch/namespaces/watch/deployments/proxy")).status, 403);
});

Deno.test("deletecollection deletes each permitted item with the groups of the roles that match it", async () => {
  gateway.origin.handler = (request, response) => {
    if (request.method === "DELETE") {
      return answerJson({}, request.url.includes("web-2") ? 409 : 200)(request, response);
    }
    const page = request.url.includes("continue=n%2B1")
      ? JSON.stringify(podList(pod("shop", "cache-1", { n: 1 }))).replace('"n":1', '"n":9007199254740993')
      : { ...LIST, metadata: { continue: "n+1" } };
    answerJson(page)(request, response);
  };
  const json = { kind: "DeleteOptions", propagationPolicy: "Orphan" };
  const target = `${PODS}?labelSelector=app%3Dx&dryRun=All`;
  const reply = await gateway.kube("prod", `DELETE ${target}`, { token: await gateway.token("ben"), json });
  assert.deepEqual([reply.json.kind, namesIn(reply.json)], ["PodList", ["web-1", "cache-1"]]);
  assert.ok(reply.text.includes("9007199254740993"));
  assert.deepEqual(
    gateway.origin.requests.map(({ method, target, values }) => [method, target, ...values("impersonate-group")]),
    [
      ["GET", `${PODS}?labelSelector=app%3Dx&limit=250`, "cache", "web"],
      ["DELETE", `${PODS}/web-1?dryRun=All`, "web"],
      ["DELETE", `${PODS}/web-2?dryRun=All`, "web"],
      ["GET", `${PODS}?labelSelector=app%3Dx&limit=250&continue=n%2B1`, "cache", "web"],
      ["DELETE", `${PODS}/cache-1?dryRun=All`, "cache"],
    ],
  );
  assert.deepEqual(JSON.parse(gateway.origin.last.body), json);
});

Deno.test("deletecollection deletes nothing that the API server's own would not", async () => {
  const token = await gateway.token("root");
  const remove = async (target) => (await gateway.kube("prod", `DELETE ${target}`, { token })).status;
  gateway.origin.handler = answerJson(LIST);
  for (const target of ["/api/v1/namespaces", "/api/v1/pods", "/apis/example.org/v1/widgets"]) {
    assert.equal(await remove(target), 405, target);
  }
  assert.deepEqual(gateway.origin.requests.filter(({ method }) => method === "DELETE"), []);

  gateway.origin.handler = answerJson(podList());
  const listedFor = {
    "limit=1x": "limit=1x",
    "limit=0&limit=1": "limit=250",
    "resourceVersion=5&resourceVersionMatch=Exact": "resourceVersion=5&resourceVersionMatch=Exact&limit=250",
    "shardSelector=s&watch=1&dryRun=All": "shardSelector=s&limit=250",
  };
  for (const [query, listed] of Object.entries(listedFor)) {
    await remove(`${PODS}?${query}`);
    assert.equal(gateway.origin.last.target, `${PODS}?${listed}`);
  }
});

Deno.test("can-i says no by itself, and asks the origin with the principals of the request in question", async () => {
  const token = await gateway.token("ben");
  const ask = (spec) =>
    gateway.kube("prod", "POST /apis/authorization.k8s.io/v1/selfsubjectaccessreviews", { token, json: { spec } });
  const shop = { namespace: "shop", resource: "pods" };
  const denied = await ask({ resourceAttributes: { ...shop, verb: "create", subresource: "exec", name: "db-0" } });
  assert.equal(denied.status, 201);
  assert.deepEqual({ ...denied.json.status, reason: "" }, { allowed: false, denied: true, reason: "" });
  assert.match(denied.json.status.reason, /cannot exec resource "pods"/);
  assert.equal(gateway.origin.requests.length, 0);
  await ask({ resourceAttributes: { ...shop, verb: "get", name: "web-1" } });
  await ask({ resourceAttributes: { ...shop, verb: "delete" } });
  await ask({ nonResourceAttributes: { path: "/healthz", verb: "get" } });
  assert.deepEqual(gateway.origin.requests.map(({ values }) => values("impersonate-group")), [
    ["web"],
    ["cache", "web"],
    ["cache", "web"],
  ]);
});
