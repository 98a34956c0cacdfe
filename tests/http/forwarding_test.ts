import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync, gzipSync } from "node:zlib";
import { sharedGateway } from "../support/gateway.ts";
import {
  answerJson,
  cluster,
  connector,
  entry,
  everywhere,
  openStream,
  role,
  user,
  yamlOf,
} from "../support/kube_fixtures.ts";
import { LISTENER, ORIGIN_TOKEN } from "../support/site.ts";
import { waitFor } from "../support/wait.ts";

const gateway = sharedGateway({
  originTls: true,
  deploy: { limits: { request_body_size: "8MiB" } },
  policies: yamlOf(
    role("admin", { allow: everywhere(["admins", "cn=ops,ou=x", "system:authenticated"]) }),
    role("claimed", { allow: everywhere(["{{external.teams}}"]) }),
    role("two", { allow: everywhere(["builders"], undefined, { kubernetes_users: ["build", "发布"] }) }),
    role("web", {
      allow: everywhere(["web"], [entry("configmaps", "shop", "web-*", ["create"])]),
      deny: { kubernetes_resources: [entry("configmaps", "shop", "web-db-*")] },
    }),
    user("ana", "admin"),
    user("tom", "two"),
    user("wes", "web"),
    connector(),
    cluster("prod"),
  ),
});
const POD = "/api/v1/namespaces/shop/pods/web-1";
const utf8 = (value) => Buffer.from(value, "latin1").toString();

Deno.test("the origin gets its own credential, one user, and one line for each group", async () => {
  const headers = {
    Cookie: "a=b",
    "Proxy-Authorization": "Basic YTpi",
    "X-Remote-User": "root",
    "X-Remote-Extra-Scopes": "all",
    Forwarded: "for=192.0.2.1",
    "X-Forwarded-For": "192.0.2.1",
    "X-Forwarded-Proto": "http",
    "X-Real-Ip": "192.0.2.1",
    "Audit-ID": "chosen",
    Connection: "X-Hop, Impersonate-User, Impersonate-Group, Authorization",
    "X-Hop": "1",
    "X-Kept": "yes",
  };
  await gateway.kube("prod", `GET ${POD}`, { token: await gateway.token("ana"), headers });
  const { rawHeaders, values } = gateway.origin.last;
  const names = new Set(rawHeaders.filter((_, index) => index % 2 === 0).map((name) => name.toLowerCase()));
  assert.deepEqual([...names].sort(), [
    "audit-id",
    "authorization",
    "connection",
    "host",
    "impersonate-group",
    "impersonate-user",
    "x-forwarded-for",
    "x-kept",
  ]);
  assert.deepEqual(values("authorization"), [`Bearer ${ORIGIN_TOKEN}`]);
  assert.deepEqual(values("impersonate-user"), ["ana"]);
  assert.deepEqual(values("impersonate-group"), ["admins", "cn=ops,ou=x"]);
  assert.deepEqual(values("x-forwarded-for"), ["127.0.0.1"]);
  assert.match(values("audit-id")[0], /^[0-9a-f-]{36}$/);
});

Deno.test("names with accents or Chinese letters go out as UTF-8, with and without a body", async () => {
  const token = await gateway.issuer.token({
    sub: "zoë",
    groups: "claimed",
    teams: ["équipe", "运维"],
    pad: "x".repeat(9000),
  });
  for (const options of [{}, { json: {} }, { json: {}, h2: true }]) {
    assert.equal(
      (await gateway.kube("prod", `${options.json ? "PUT" : "GET"} ${POD}`, { token, ...options })).status,
      200,
    );
    assert.deepEqual(gateway.origin.last.values("impersonate-user").map(utf8), ["zoë"]);
    assert.deepEqual(gateway.origin.last.values("impersonate-group").map(utf8), ["équipe", "运维"]);
  }
});

Deno.test("a principal that a header would change, or a system: name from a token, is refused", async () => {
  const cases = [{ teams: [" system:masters"] }, { teams: ["a\r\nImpersonate-Group: b"] }, { sub: "system:admin" }];
  for (const claims of cases) {
    const token = await gateway.issuer.token({ sub: "eve", groups: "claimed", teams: ["a"], ...claims });
    assert.equal((await gateway.kube("prod", `GET ${POD}`, { token })).status, 403);
  }
  assert.equal(gateway.origin.requests.length, 0);
});

Deno.test("--as and --as-group choose among the roles' principals, and nothing else impersonates", async () => {
  const token = await gateway.token("tom");
  const ask = (headers) => gateway.kube("prod", `GET ${POD}`, { token, headers });
  assert.match((await ask({})).json.message, /choose one with --as/);
  await ask({ "Impersonate-User": Buffer.from("发布").toString("latin1"), "Impersonate-Group": "builders" });
  assert.deepEqual(gateway.origin.last.values("impersonate-user").map(utf8), ["发布"]);
  const refused = [
    { "Impersonate-User": "tom" },
    { "Impersonate-User": ["build", "build"] },
    { "Impersonate-User": "build", "Impersonate-Group": ["builders", "system:masters"] },
    { "Impersonate-User": "build", "Impersonate-Uid": "0" },
    { "Impersonate-User": "build", "Impersonate-Extra-Scopes": "all" },
  ];
  for (const headers of refused) assert.equal((await ask(headers)).status, 403, JSON.stringify(headers));
  assert.equal(gateway.origin.requests.length, 1);
});

Deno.test("--as-group may be given several times", async () => {
  const token = await gateway.token("ana");
  const groups = ["cn=ops,ou=x", "admins"];
  for (const h2 of [false, true]) {
    const reply = await gateway.kube("prod", `GET ${POD}`, { token, h2, headers: { "impersonate-group": groups } });
    assert.equal(reply.status, 200, reply.text);
    assert.deepEqual(gateway.origin.last.values("impersonate-group"), groups);
  }
});

Deno.test("a reply keeps its bytes, encoding and repeated warnings, and is never shared by a cache", async () => {
  const token = await gateway.token("ana");
  const headers = {
    "content-encoding": "gzip",
    warning: ['299 - "one, two"', '299 - "three"'],
    "cache-control": "public, max-age=5",
    "set-cookie": "a=b",
  };
  gateway.origin.handler = answerJson(gzipSync("{}"), 200, headers);
  for (const h2 of [false, true]) {
    const reply = await gateway.kube("prod", "GET /apis", { token, h2, headers: { "accept-encoding": "gzip" } });
    assert.equal(gunzipSync(reply.bytes).toString(), "{}");
    assert.equal(reply.headers["content-encoding"], "gzip");
    assert.deepEqual(reply.values("warning"), headers.warning);
    assert.deepEqual(reply.values("cache-control"), ["max-age=5, private"]);
    assert.deepEqual(reply.values("set-cookie"), []);
  }
});

Deno.test("the origin's errors and redirects pass unchanged, but its 401 is not taken for the user's", async () => {
  const token = await gateway.token("ana");
  for (const status of [302, 403, 404, 409, 429, 500]) {
    gateway.origin.handler = answerJson({ code: status }, status, { location: "/elsewhere" });
    const reply = await gateway.kube("prod", `GET ${POD}`, { token });
    assert.deepEqual([reply.status, reply.json], [status, { code: status }]);
  }
  assert.equal(gateway.origin.requests.length, 6);
  gateway.origin.handler = answerJson({ code: 401 }, 401);
  const reply = await gateway.kube("prod", `GET ${POD}`, { token });
  assert.equal(reply.status, 502);
  assert.match(reply.json.message, /refused Postern's own credential/);
  assert.equal((await gateway.kube("prod", `GET ${POD}/proxy/private`, { token })).status, 401);
});

Deno.test("a large body is streamed whole, and one past the limit is a 413", async () => {
  const token = await gateway.token("ana");
  const body = Buffer.alloc(6 << 20, "postern");
  for (const headers of [{}, { "transfer-encoding": "chunked" }]) {
    assert.equal((await gateway.kube("prod", `POST ${POD}/proxy/upload`, { token, body, headers })).status, 200);
    assert.ok(gateway.origin.last.body.equals(body));
    const large = await gateway.kube("prod", `POST ${POD}/proxy/upload`, {
      token,
      body: Buffer.alloc(9 << 20),
      headers,
    });
    assert.deepEqual([large.status, large.json.reason], [413, "RequestEntityTooLarge"]);
  }
});

Deno.test("a client that does not read holds the origin back, and one that leaves cancels it", async () => {
  const token = await gateway.token("ana");
  for (const h2 of [false, true]) {
    const { client, server, recorded } = await openStream(gateway, `${POD}/log?follow=true`, {
      token,
      h2,
      paused: true,
    });
    const chunk = Buffer.alloc(1 << 16);
    let sent = 0;
    const fill = () => {
      while (sent < 256 << 20 && (sent += chunk.length) && server.write(chunk));
    };
    server.on("drain", fill);
    fill();
    for (let before = -1; before !== sent; await sleep(300)) before = sent;
    assert.ok(sent < 64 << 20, `the origin sent ${sent} bytes to a client that read none`);
    client.close();
    await waitFor(() => recorded.closed);
  }
});

Deno.test("a reply cut short by the origin is cut short for the client", async () => {
  const token = await gateway.token("ana");
  for (const h2 of [false, true]) {
    const { client, server } = await openStream(gateway, `${POD}/log?follow=1`, { token, h2 });
    server.write("half");
    await client.readUntil("half");
    server.socket.destroy();
    assert.equal(await client.closed, "aborted");
  }
});

Deno.test("a pooled connection that the origin closes costs no read, and a write is never sent twice", async () => {
  const token = await gateway.token("ana");
  const used = new WeakSet();
  gateway.origin.handler = answerJson({});
  await gateway.kube("prod", `GET ${POD}`, { token });
  for (const socket of gateway.origin.sockets) socket.destroy();
  await waitFor(() => gateway.origin.sockets.size === 0);
  assert.equal((await gateway.kube("prod", `PUT ${POD}`, { token, json: {} })).status, 200);
  assert.equal((await gateway.kube("prod", `GET ${POD}`, { token })).status, 200);
  assert.equal(gateway.origin.sockets.size, 1);

  // The worst timing: the origin closes just as the next request arrives.
  gateway.origin.handler = (request, response) => {
    if (used.has(request.socket) || request.method === "DELETE") return request.socket.destroy();
    used.add(request.socket);
    answerJson({})(request, response);
  };
  for (let round = 0; round < 4; round++) {
    assert.equal((await gateway.kube("prod", `GET ${POD}`, { token })).status, 200);
  }
  const lost = await gateway.kube("prod", `DELETE ${POD}`, { token });
  assert.deepEqual([lost.status, lost.headers["retry-after"]], [502, undefined]);
  assert.equal(gateway.origin.requests.filter(({ method }) => method === "DELETE").length, 1);
});

Deno.test("a create is decided by the name in its body, whose bytes are then forwarded", async () => {
  const token = await gateway.token("wes");
  const create = (body, type = "application/json", headers = {}) =>
    gateway.kube("prod", "POST /api/v1/namespaces/shop/configmaps", {
      token,
      body,
      headers: { "content-type": type, ...headers },
    });
  const json = '{ "metadata": {"name": "web-1"}, "n": 9007199254740993 }';
  assert.equal((await create(json)).status, 200);
  assert.equal(gateway.origin.last.body.toString(), json);
  assert.equal((await create("metadata:\n  name: web-2\n", "application/yaml")).status, 200);
  assert.match((await create('{"metadata":{"name":"db"}}')).json.message, /^configmaps "db" is forbidden/);
  const statuses = [
    await create('{"metadata":{"generateName":"web-"}}'),
    await create('{"metadata":{"name":"web-1","generateName":"web-db-"}}'),
    await create('{"metadata":{"name":"web-1","name":"db"}}'),
    await create(json, "application/cbor"),
    await create(gzipSync(json), "application/json", { "content-encoding": "gzip" }),
    await create(JSON.stringify({ metadata: { name: "web-1" }, data: "x".repeat(3 << 20) })),
  ].map(({ status }) => status);
  assert.deepEqual(statuses, [403, 403, 400, 400, 400, 413]);
  assert.equal(gateway.origin.requests.length, 2);
});

Deno.test("a create with a name in its path must have that name in its body, which is the one that counts", async () => {
  const token = await gateway.token("wes");
  const create = async (path, metadata) =>
    (await gateway.kube("prod", `POST /api/v1/namespaces/shop/configmaps/${path}`, { token, json: { metadata } }))
      .status;
  assert.deepEqual([await create("web-1", { name: "db" }), await create("web-1", { generateName: "db-" })], [400, 400]);
  assert.equal(await create("db", { name: "db" }), 403);
  assert.equal(gateway.origin.requests.length, 0);
  assert.deepEqual([await create("web-1", { name: "web-1" }), await create("web-1/subresource", {})], [200, 200]);
});

Deno.test({
  name: "a wish to switch protocols is dropped on a path that may not",
  ignore: LISTENER === "deno",
  async fn() {
    const reply = await gateway.upgrade("GET", gateway.route("prod") + POD, { token: await gateway.token("ana") });
    assert.deepEqual([reply.status, gateway.origin.last.values("upgrade")], [200, []]);
  },
});
