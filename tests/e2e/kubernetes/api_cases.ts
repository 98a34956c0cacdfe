// What kubectl has no command for, asked over plain HTTP.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readObjectName } from "../../../src/kube/body_name.ts";
import { createFrameReader } from "../../../src/kube/websocket_frames.ts";
import { request } from "../../support/client.ts";
import { envelope, field, PROTOBUF } from "../../support/protobuf.ts";
import { configMap, deployment } from "./objects.ts";
import { eventually, httpAs, namesOf, newNamespace, world } from "./world.ts";

const ana = httpAs("ana");
const accepting = (kind) => ({ headers: { accept: `application/json;as=${kind};g=meta.k8s.io;v=v1` } });

Deno.test("pages are short where objects are hidden, and do not tell how many remain", async () => {
  const pages = [];
  let next = "";
  do {
    const { json } = await ana.request(`GET /api/v1/namespaces/shop/pods?limit=1&continue=${encodeURIComponent(next)}`);
    assert.equal(json.metadata.remainingItemCount, undefined);
    pages.push(namesOf(json));
    next = json.metadata.continue;
  } while (next);
  assert.deepEqual(pages, [[], ["web-1"], ["web-2"], []]);
});

Deno.test("Tables are filtered with every includeObject, and so are metadata lists", async () => {
  for (const [include, kind] of [["None", undefined], ["Metadata", "PartialObjectMetadata"], ["Object", "Pod"]]) {
    const { json } = await ana.request(`GET /api/v1/pods?includeObject=${include}`, accepting("Table"));
    assert.deepEqual(json.rows.map((row) => [row.cells[0], row.object?.kind]), [["web-1", kind], ["web-2", kind]]);
  }
  const { json } = await ana.request("GET /api/v1/pods", accepting("PartialObjectMetadataList"));
  assert.deepEqual([json.kind, namesOf(json)], ["PartialObjectMetadataList", ["web-1", "web-2"]]);
});

Deno.test("a client that prefers protobuf and gzip gets a large list filtered, and 406 if it takes no JSON", async () => {
  const { configMaps, add } = await newNamespace();
  await add(...["db-1", "web-1"].map((name) => ({ ...configMap(name), data: { large: "x".repeat(300_000) } })));
  const headers = { accept: `${PROTOBUF}, application/json`, "accept-encoding": "gzip" };
  const reply = await ana.request(`GET ${configMaps}`, { headers });
  const body = new Blob([reply.bytes]).stream();
  const encoding = reply.headers["content-encoding"];
  const list = await new Response(encoding ? body.pipeThrough(new DecompressionStream(encoding)) : body).json();
  assert.deepEqual(namesOf(list), ["web-1"]);
  assert.equal((await ana.request(`GET ${configMaps}`, { headers: { accept: PROTOBUF } })).status, 406);
});

Deno.test("a 64-bit number in a custom resource survives the filter", async () => {
  const tables = `/apis/db.example.test/v1/namespaces/${(await newNamespace()).name}/tables`;
  for (const name of ["db-1", "web-1"]) {
    const body =
      `{"apiVersion":"db.example.test/v1","kind":"Table","metadata":{"name":"${name}"},"n":9007199254740993}`;
    await world.cluster.direct("POST", tables, Buffer.from(body));
  }
  const { text, json } = await ana.request(`GET ${tables}`);
  assert.deepEqual(namesOf(json), ["web-1"]);
  assert.match(text, /"n":9007199254740993\b/);
});

Deno.test("a watch answers before its first event, and is filtered in each of its forms", async () => {
  const { name, configMaps, add } = await newNamespace();
  const targets = [
    `${configMaps}?watch`,
    `${configMaps}?watch=1&pretty=true`,
    `/api/v1/watch/namespaces/${name}/configmaps`,
  ];
  const watches = await Promise.all(targets.map((target, index) => ana.open(`GET ${target}`, { h2: index === 0 })));
  await add(configMap("db-1"), configMap("web-1"));
  for (const watch of watches) {
    await eventually(() => watch.text.includes("web-1") && watch.text.endsWith("}\n"), "an event");
    assert.deepEqual([watch.json.type, watch.json.object.data], ["ADDED", configMap("web-1").data]);
    watch.close();
  }
});

Deno.test("a watch over WebSocket is filtered", async () => {
  const { configMaps, add } = await newNamespace();
  const { status, socket, text } = await ana.upgrade(`GET ${configMaps}?watch=true`, {
    headers: { Origin: world.url },
  });
  assert.equal(status, 101, text);
  const names = [];
  const onMessage = (_opcode, payload) => names.push(JSON.parse(Buffer.from(payload)).object.metadata.name);
  socket.on("data", createFrameReader({ maxMessage: 1 << 20, onMessage }).push);
  await add(configMap("db-1"), configMap("web-1"), configMap("db-2"), configMap("web-2"));
  await eventually(() => names.includes("web-2"));
  socket.destroy();
  assert.deepEqual(names, ["web-1", "web-2"]);
});

Deno.test("deletecollection deletes only what the role and the selector both cover, and honours a dry run", async () => {
  const { configMaps, add, stored } = await newNamespace();
  await add(
    ...["db-1", "web-1", "web-2", "web-locked"].map((name) => configMap(name, { old: "yes" })),
    configMap("web-3"),
  );
  const line = `DELETE ${configMaps}?labelSelector=old%3Dyes`;
  const options = { kind: "DeleteOptions", apiVersion: "v1", dryRun: ["All"] };
  assert.deepEqual(namesOf((await ana.request(`${line}&dryRun=All`)).json), ["web-1", "web-2"]);
  assert.deepEqual(namesOf((await ana.request(line, { json: options })).json), ["web-1", "web-2"]);
  assert.equal((await stored()).length, 5);
  assert.deepEqual(namesOf((await ana.request(line)).json), ["web-1", "web-2"]);
  assert.deepEqual(await stored(), ["db-1", "web-3", "web-locked"]);
});

Deno.test("a deployment named proxy in a namespace named watch is an ordinary object", async () => {
  await world.cluster.direct("POST", "/api/v1/namespaces", { metadata: { name: "watch" } });
  const path = "/apis/apps/v1/namespaces/watch/deployments";
  assert.equal((await httpAs("root").request(`POST ${path}`, { json: deployment("proxy") })).status, 201);
  assert.equal((await httpAs("root").request(`GET ${path}/proxy`)).json.metadata.name, "proxy");
  assert.match((await ana.request(`GET ${path}/proxy`)).json.message, /deployments.* "proxy" .*cannot get .*"watch"/);
});

const YAML = "application/yaml";
const protobufNamed = (...fields) => envelope("ConfigMap", [field(1, ...fields)]);

/** The API server takes each of these for a config map named db-1, though web-1 comes first or is plainer to see. */
const TWO_FACED = [
  ["application/json", '{"metadata":{"name":"web-1","n\\u0061me":"db-1"}}'],
  ["application/json", '{"metadata":{"name":"db-1"},"metadata":{"labels":{"name":"web-1"}}}'],
  ["application/json", '{"metadata":{"name":"db-1","Name":"web-1"}}'],
  ["application/json", '{"metadata":{"generateName":"web-","name":"db-1"}}'],
  [YAML, "metadata: {name: web-1, ?name: db-1}"],
  [YAML, "metadata: {name: web-1, <<: {name: db-1}}"],
  [YAML, "metadata: {name: web-1, !!binary bmFtZQ==: db-1}"],
  [YAML, "metadata:\n  name: web-1 #\u2028  name: db-1"],
  [YAML, "metadata:\n  name: web-1 #\r  name: db-1"],
  [YAML, "metadata: {name: db-1}\n---\nmetadata: {name: web-1}"],
  [PROTOBUF, protobufNamed(field(1, "web-1"), field(1, "db-1"))],
  [PROTOBUF, protobufNamed(field(1, "web-1"), field(2 ** 32 + 1, "db-1"))],
  [PROTOBUF, envelope("ConfigMap", [field(1, field(1, "web-1")), field(1, field(1, "db-1"))])],
];

Deno.test("no way of writing a body creates a name that the role does not allow", async () => {
  const { configMaps, stored } = await newNamespace();
  for (const [type, body] of TWO_FACED) {
    const read = await world.cluster.direct("POST", `${configMaps}?dryRun=All`, Buffer.from(body), type);
    assert.equal(read.metadata.name, "db-1", String(body));
    const { status } = await ana.request(`POST ${configMaps}`, { body, headers: { "content-type": type } });
    assert.ok(status === 400 || status === 403, `${status} for ${body}`);
  }
  assert.deepEqual(await stored(), []);
});

Deno.test("a body that the gateway accepts has the name that the API server reads", async () => {
  const { configMaps } = await newNamespace();
  const bodies = [
    ["application/json; charset=utf-8", '{"met\\u0061data":{"name":"\\u0077eb-1"}}'],
    [YAML, "\ufeff---\r\nmetadata:\r\n  name: web-2 # db-1\r\n---\r\n"],
    [YAML, 'metadata:\n  ? "n\\x61me"\n  : "web-\\\n    3"'],
    [YAML, "data: &d {name: db-1}\nmetadata:\n  labels: *d\n  name: |-\n    web-4"],
    [PROTOBUF, protobufNamed(field(2, "db-"), field(1, "web-5"))],
  ];
  for (const [type, body] of bodies) {
    const { status, json, text } = await ana.request(`POST ${configMaps}`, { body, headers: { "content-type": type } });
    assert.equal(status, 201, text);
    assert.equal(json.metadata.name, readObjectName(type, Buffer.from(body)).name);
  }
});

Deno.test("the API server's own JWT authentication accepts an assertion, and refuses a login token", async () => {
  const asserted = httpAs("ana", "asserted");
  // The API server began before the gateway, and looks for its keys again every ten seconds.
  await eventually(async () => (await asserted.request("GET /api")).status === 200, "the issuer to be found");
  const whoami = "/apis/authentication.k8s.io/v1/selfsubjectreviews";
  const { userInfo } = (await asserted.request(`POST ${whoami}`, { json: {} })).json.status;
  assert.deepEqual([userInfo.username, userInfo.groups], ["asserted:ana", ["postern:edit", "system:authenticated"]]);
  assert.deepEqual(namesOf((await asserted.request("GET /api/v1/pods")).json), ["web-1", "web-2"]);

  const bypass = await request(world.cluster.url, "GET", "/api", { ca: world.ca, token: world.tokens.ana });
  assert.equal(bypass.status, 401);
});
