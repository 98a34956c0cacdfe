import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { routes } from "../../src/api/routes.ts";
import { createApp } from "../../src/server/app.ts";
import { sharedGateway, startGateway } from "../support/gateway.ts";

const POLICIES = `
kind: role
version: v8
metadata: { name: developer }
spec:
  options: { max_session_ttl: 2h, request_access: reason, request_prompt: Which ticket? }
  allow:
    kubernetes_labels: { env: staging }
    kubernetes_groups: [developers]
    request: { roles: [careful] }
---
kind: role
version: v8
metadata: { name: careful }
spec:
  options: { require_session_mfa: true }
  allow: { kubernetes_labels: { "*": "*" }, kubernetes_groups: [admins] }
---
kind: oidc
version: v3
metadata: { name: test }
spec: { claims_to_roles: [{ claim: groups, value: dev, roles: [developer] }] }
---
{ kind: user, version: v2, metadata: { name: ana }, spec: { roles: [developer], traits: { team: [payments] } } }
---
{ kind: user, version: v2, metadata: { name: ben }, spec: { roles: [careful] } }
---
{ kind: kube_cluster, version: v3, metadata: { name: eu, labels: { env: staging, zone: eu } } }
---
{ kind: kube_cluster, version: v3, metadata: { name: "arn:aws:eks/ü", labels: { env: staging } }, spec: { origin: eu } }
---
{ kind: kube_cluster, version: v3, metadata: { name: prod, labels: { env: prod } } }
`;

const gateway = sharedGateway({ policies: POLICIES });

async function get(user, target) {
  return await gateway.request("GET", target, { token: await gateway.token(user) });
}

Deno.test("/v1/whoami tells the caller's roles, traits, deadlines and request terms", async () => {
  const now = Math.floor(Date.now() / 1000);
  const token = await gateway.issuer.token({
    sub: "cy",
    groups: "dev",
    jti: "t1",
    auth_time: now - 60,
    exp: now + 600,
  });
  for (const h2 of [false, true]) {
    const { json: { traits, ...rest }, headers } = await gateway.request("GET", "/v1/whoami", { token, h2 });
    assert.deepEqual(rest, {
      user: "cy",
      issuer: "test",
      roles: ["developer"],
      grants: [],
      expires: new Date((now + 600) * 1000).toISOString(),
      login_expires: new Date((now - 60 + 7200) * 1000).toISOString(),
      token_id: "t1",
      request_access: "reason",
      request_prompts: ["Which ticket?"],
    });
    assert.deepEqual(traits.groups, ["dev"]);
    assert.equal(headers["cache-control"], "no-store");
    assert.match(headers["x-request-id"], /^[\da-f-]{36}$/);
  }
});

Deno.test("/v1/clusters lists what the caller reaches, by labels, pins and pages", async () => {
  const names = async (target) => (await get("ana", target)).json.items.map(({ name }) => name);
  assert.deepEqual(await names("/v1/clusters"), ["arn:aws:eks/ü", "eu"]);
  assert.deepEqual(await names("/v1/clusters?labels=env=staging,zone=eu"), ["eu"]);
  assert.deepEqual(await names("/v1/clusters?labels=env=staging&labels=zone=us"), []);
  assert.deepEqual(await names("/v1/clusters?labels=env=prod"), []);

  const { next } = (await get("ana", "/v1/clusters?limit=1")).json;
  const server = gateway.url + gateway.route("eu");
  assert.deepEqual((await get("ana", `/v1/clusters?limit=1&cursor=${next}`)).json, {
    items: [{ site: "main", name: "eu", labels: { env: "staging", zone: "eu" }, server, mfa_required: false }],
    next: null,
  });

  const token = await gateway.token("ben", { cluster: "prod" });
  const { items } = (await gateway.request("GET", "/v1/clusters", { token })).json;
  assert.deepEqual(items.map((item) => [item.name, item.mfa_required]), [["prod", true]]);
});

Deno.test("bad input gets a JSON error that names the cause", async () => {
  const token = await gateway.token("ana");
  for (
    const [line, body, status, message] of [
      ["GET /v1/clusters?labels=env", undefined, 400, /"env" is not key=value/],
      ["GET /v1/clusters?labels=env!=prod", undefined, 400, /is not key=value/],
      [
        "GET /v1/clusters?label=a=b",
        undefined,
        400,
        /label: unknown parameter; this route takes limit, cursor, labels/,
      ],
      ["GET /v1/clusters?limit=0", undefined, 400, /limit/],
      ["GET /v1/clusters?limit=1&limit=2", undefined, 400, /limit/],
      ["GET /v1/clusters?cursor=%25", undefined, 400, /cursor/],
      ["GET /v1/nothing", undefined, 404, /no such route/],
      ["GET /v1/x/%2e%2E/whoami", undefined, 400, /path/],
      ["DELETE /v1/whoami", undefined, 405, /takes GET/],
      ["POST /v1/requests", "{", 400, /not JSON/],
      ["POST /v1/requests", "null", 400, /expected object/],
      ["POST /v1/requests", '{"roles": 1}', 400, /roles/],
      ["POST /v1/requests?dry_run=true", '{"roles": ["careful"], "reason": "x"}', 400, /dry_run: unknown parameter/],
    ]
  ) {
    const response = await gateway.request(...line.split(" "), { token, body });
    assert.equal(response.status, status, line);
    assert.match(response.json.error.message, message);
    assert.deepEqual(Object.keys(response.json.error), ["code", "message", "problems"]);
  }
});

Deno.test("a JSON body may have a byte order mark or be UTF-16, and may not pass 1 MiB", async () => {
  const token = await gateway.token("ana");
  const text = '\ufeff{"roles": ["careful"], "reason": "é", "dry_run": true}';
  for (const body of [Buffer.from(text), Buffer.from(text, "utf16le")]) {
    assert.equal((await gateway.request("POST", "/v1/requests", { token, body })).json.reason, "é");
  }
  for (const headers of [{}, { "transfer-encoding": "chunked" }]) {
    const body = " ".repeat(1024 * 1024 + 1);
    const response = await gateway.open("POST", "/v1/requests", { token, body, headers });
    assert.equal(response.status, 413);
    response.close();
  }
});

Deno.test("every route needs a token, but for a known few", async () => {
  const open = [];
  for (const { method, path } of routes) {
    const response = await gateway.request(method, path.replace(/\{\w+\}/g, "1"));
    if (response.status !== 401) open.push(path);
    else assert.match(response.headers["www-authenticate"], /^Bearer/);
  }
  assert.deepEqual(open.filter((path) => !path.startsWith("/v1/login")).sort(), [
    "/.well-known/jwks.json",
    "/.well-known/openid-configuration",
    "/healthz",
    "/readyz",
  ]);
});

Deno.test("a lock shuts its user out of the API", async () => {
  const token = await gateway.issuer.token({ sub: "locked", groups: "dev" });
  await gateway.context.store.locks.create({ target: { user: "locked" }, message: "Lost laptop", author: "test" });
  const response = await gateway.request("GET", "/v1/whoami", { token });
  assert.equal(response.status, 403);
  assert.match(response.json.error.message, /Lost laptop/);
});

Deno.test("/v1/openapi.json describes every mounted route, and its references resolve", async () => {
  const { json: document, text } = await gateway.request("GET", "/v1/openapi.json");
  const mounted = createApp(gateway.context).routes
    .filter(({ method, path }) => method !== "ALL" && !/^\/(console|favicon|robots|$)/.test(path))
    .map(({ method, path }) => `${method} ${path.replace(/:(\w+)/g, "{$1}")}`);
  const operations = Object.entries(document.paths).filter(([path]) => !path.startsWith("/v1/teleport/"))
    .flatMap(([path, item]) => Object.entries(item).map(([method, operation]) => ({ method, path, ...operation })));
  assert.deepEqual(operations.map(({ method, path }) => `${method.toUpperCase()} ${path}`).sort(), mounted.sort());
  assert.equal(new Set(operations.map((operation) => operation.operationId)).size, operations.length);

  for (const { path, parameters } of operations) {
    const described = parameters.filter((parameter) => parameter.in === "path").map(({ name }) => `{${name}}`);
    assert.deepEqual(described, path.match(/\{\w+\}/g) ?? [], path);
  }
  for (const [, pointer] of text.matchAll(/"\$ref":"#\/([^"]*)"/g)) {
    assert.ok(pointer.split("/").reduce((part, key) => part?.[key], document), pointer);
  }
  const whoami = document.paths["/v1/whoami"].get.responses[200].content["application/json"].schema;
  assert.deepEqual(whoami.required, Object.keys((await get("ana", "/v1/whoami")).json));
});

Deno.test("one user's writes are limited, and spare other users and reads", async () => {
  await using limited = await startGateway({ policies: POLICIES, deploy: { limits: { api_writes_per_minute: 2 } } });
  const json = { roles: ["careful"], reason: "x" };
  const write = async (sub) =>
    await limited.request("POST", "/v1/requests", { json, token: await limited.issuer.token({ sub, groups: "dev" }) });
  const answers = [await write("a"), await write("a"), await write("a"), await write("b")];
  assert.deepEqual(answers.map(({ status }) => status), [201, 201, 429, 201]);
  assert.match(answers[2].headers["retry-after"], /^\d+$/);
  const token = await limited.issuer.token({ sub: "a", groups: "dev" });
  assert.equal((await limited.request("GET", "/v1/whoami", { token })).status, 200);
});

Deno.test("failed logins are limited by the address that a trusted proxy reports", async () => {
  const deploy = { trusted_proxies: ["127.0.0.1"], limits: { failed_logins_per_minute: 2 } };
  await using proxied = await startGateway({ policies: POLICIES, deploy });
  const statuses = [];
  for (const client of [...Array(6).fill("192.0.2.1"), "192.0.2.1, 192.0.2.2"]) {
    const headers = { "X-Forwarded-For": client };
    statuses.push((await proxied.request("GET", "/v1/whoami", { token: "bad", headers })).status);
  }
  assert.deepEqual([statuses[0], ...statuses.slice(-2)], [401, 429, 401]);
});

Deno.test("without its store the API answers 503, and a fault of our own 500 with no detail", async () => {
  await using broken = await startGateway({ policies: POLICIES });
  const token = await broken.token("ana");
  broken.context.store.requests.get = () => Promise.reject(new TypeError("a private detail"));
  const failed = await broken.request("GET", `/v1/requests/${crypto.randomUUID()}`, { token });
  assert.equal(failed.status, 500);
  assert.doesNotMatch(failed.text, /private/);
  assert.match(broken.logs.find((line) => line.request_id === failed.headers["x-request-id"]).error, /private/);

  await broken.context.store.close();
  const { status, json } = await broken.request("GET", "/v1/requests", { token });
  assert.deepEqual([status, json.error.code], [503, "store_unavailable"]);
});
