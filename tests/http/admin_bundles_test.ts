import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { packTar } from "modern-tar";
import { parseAllDocuments } from "yaml";
import { writeArchive } from "../../src/api/admin/archive.ts";
import { activateBundleRoute, uploadBundleRoute } from "../../src/api/admin/bundles.ts";
import { invoke } from "../../src/api/route.ts";
import { activeVersion, allItems, call, podsStatus, policies, role, upload, user } from "../support/admin.ts";
import { sharedGateway, startGateway } from "../support/gateway.ts";
import { createSite } from "../support/site.ts";

const gw = sharedGateway({ policies: policies() });
const activate = (version, { as = "root", query = "", headers } = {}) =>
  call(gw, as, `POST /v1/admin/bundles/${version}/activate${query}`, { headers });
const testOf = (allow) =>
  `---
kind: policy_test
version: v1
metadata: { name: developers }
spec:
  cases:
    - name: ana lists pods
      user: ana
      kube: { cluster: staging, request: GET /api/v1/namespaces/web/pods }
      expect: { allow: ${allow} }
`;

Deno.test.beforeEach(() => activate(1, { as: "editor" }));

Deno.test("An upload is in force when it is answered, and activating the version before undoes it", async () => {
  const { status, json } = await upload(gw, policies({ env: "prod" }) + testOf(false));
  assert.equal(status, 201);
  assert.deepEqual([json.version, json.active, json.tests], [2, true, { passed: 1, failed: 0 }]);
  const change = json.diff.changes.find(({ name }) => name === "developer");
  const { added, removed } = change.aspects.find(({ aspect }) => aspect === "clusters");
  assert.deepEqual([added, removed], [["prod"], ["staging"]]);
  assert.deepEqual([await podsStatus(gw, "ana"), await podsStatus(gw, "ana", "prod")], [403, 200]);

  const [newest, first] = await allItems(gw, "root", "/v1/admin/bundles?limit=1");
  assert.partialDeepStrictEqual(newest, { version: 2, digest: json.digest, active: true, author: "root", previous: 1 });
  assert.partialDeepStrictEqual(first, { version: 1, active: false, source: "folder" });
  assert.deepEqual((await call(gw, "root", "GET /v1/admin/bundles/2/diff")).json, { from: 1, to: 2, ...json.diff });
  assert.deepEqual((await call(gw, "root", "GET /v1/admin/bundles/2/diff?from=2")).json.changes, []);

  assert.partialDeepStrictEqual((await activate(1)).json, { version: 1, active: true, previous: 2 });
  assert.equal(await podsStatus(gw, "ana"), 200);
  const events = (await call(gw, "root", "GET /v1/audit?user=root")).json.items;
  assert.deepEqual(events.map(({ event, version }) => [event, version]), [
    ["bundle.activate", 1],
    ["bundle.activate", 2],
    ["bundle.upload", 2],
  ]);
});

Deno.test("YAML as Windows saves it, JSON and an archive all give the same access", async () => {
  const text = policies({ env: "prod" });
  const utf16 = Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");
  for (
    const [type, body] of [
      ["application/yaml; charset=utf-16", utf16],
      ["application/json", JSON.stringify(parseAllDocuments(text).map((document) => document.toJS()))],
      ["application/gzip", await writeArchive([{ path: "team/all.yaml", text }])],
    ]
  ) {
    const { status, json } = await upload(gw, body, { type, query: "?dry_run=true" });
    assert.equal(status, 200, type);
    assert.deepEqual(json.diff, (await upload(gw, text, { query: "?dry_run=true" })).json.diff, type);
  }
});

Deno.test("A stored version gives back its files, without their secrets", async () => {
  const text = policies().replace("spec:\n  claims_to_roles", "spec:\n  client_secret: hunter2\n  claims_to_roles");
  const { json: { version, active } } = await upload(gw, text, { query: "?activate=false" });
  assert.deepEqual([active, await activeVersion(gw)], [false, 1]);
  const stored = await call(gw, "root", `GET /v1/admin/bundles/${version}`);
  assert.match(stored.json.files[0].text, /claims_to_roles/);
  assert.doesNotMatch(stored.text, /hunter2/);
});

Deno.test("A bad upload gets a 4xx that lists its problems, and stores nothing", async () => {
  const before = await allItems(gw, "root", "/v1/admin/bundles");
  const archive = await writeArchive([{ path: "all.yaml", text: policies() }]);
  const link = gzipSync(await packTar([{ header: { name: "a.yaml", type: "symlink", linkname: "b.yaml", size: 0 } }]));
  const bomb = await writeArchive([{ path: "a.yaml", text: "#".repeat(16 * 2 ** 20 + 1) }]);
  const stray = "---\nkind: kube_cluster\nversion: v3\nmetadata: { name: lab }\n";
  for (
    const [body, type, status, message] of [
      [policies() + testOf(false), "yaml", 422, /fails its tests.*"line":\d+.*ana lists pods/],
      [policies() + stray, "yaml", 422, /lab.*origins of deploy.yml/],
      ['[{"kind": "role"', "json", 422, /bundle\.json/],
      ["", "yaml", 422, /holds no policies/],
      [Uint8Array.of(0x6b, 0xc3, 0x28), "yaml", 422, /UTF-8/],
      [archive.subarray(0, -9), "gzip", 400, /cut short/],
      [policies(), "gzip", 400, /not gzip/],
      [link, "gzip", 422, /links are not allowed/],
      [bomb, "gzip", 413, /16 MiB/],
      ["#".repeat(16 * 2 ** 20 + 1), "yaml", 413, /16 MiB/],
      [policies(), "zip", 415, /application\/gzip/],
    ]
  ) {
    const response = await upload(gw, body, { type: `application/${type}` });
    assert.equal(response.status, status, response.text);
    assert.match(response.text, message);
  }
  const { problems } =
    (await upload(gw, "kind: role\nversion: v8\nmetadata: {name: a}\nspec:\n  alow: {}\n")).json.error;
  assert.partialDeepStrictEqual(problems, [{ file: "bundle.yaml", line: 5, field: "spec.alow" }]);
  assert.deepEqual(await allItems(gw, "root", "/v1/admin/bundles"), before);
});

Deno.test("Each route needs its own verb on policy_bundle, and a refusal does not tell what exists", async () => {
  const verbs = ["list", "read", "update", "create"];
  const more = verbs.map((verb) =>
    role(verb, { allow: { rules: [{ resources: ["policy_bundle"], verbs: [verb] }] } }) + user(verb, verb)
  ).join("");
  const { version } = (await upload(gw, policies({ more }))).json;
  for (const name of [...verbs, "ana"]) {
    const statuses = [
      await call(gw, name, "GET /v1/admin/bundles"),
      await call(gw, name, "GET /v1/admin/bundles/999"),
      await call(gw, name, "GET /v1/admin/bundles/1/diff"),
      await activate(version, { as: name }),
      await upload(gw, policies({ more }), { as: name, query: "?dry_run=true" }),
    ].map(({ status }) => status);
    const allowed = [["list", 200], ["read", 404], ["read", 200], ["update", 200], ["create", 200]];
    assert.deepEqual(statuses, allowed.map(([verb, status]) => verb === name ? status : 403), name);
  }
  assert.equal((await gw.request("GET", "/v1/admin/bundles")).status, 401);
  assert.equal((await call(gw, "root", "GET /v1/admin/bundles/latest")).status, 400);
});

Deno.test("Uploads at once get a version each, and under If-Match only one of them wins", async () => {
  const atOnce = (headers) => Promise.all([1, 2, 3].map((n) => upload(gw, `${policies()}# ${n}\n`, { headers })));
  assert.deepEqual((await atOnce({ "if-match": '"1"' })).map(({ status }) => status).sort(), [201, 412, 412]);
  const versions = (await atOnce()).map(({ json }) => json.version);
  assert.equal(new Set(versions).size, 3);
  assert.equal(await activeVersion(gw), Math.max(...versions));

  assert.equal((await upload(gw, policies(), { query: "?dry_run=true", headers: { "if-match": '"1"' } })).status, 412);
  assert.equal((await upload(gw, policies(), { headers: { "if-match": "newest" } })).status, 400);
  assert.equal((await activate(1, { headers: { "if-match": '"2"' } })).status, 412);
});

Deno.test("A repeated upload or activation is applied once", async () => {
  const headers = { "idempotency-key": "once", "if-match": '"1"' };
  const [first, again] = [await upload(gw, policies(), { headers }), await upload(gw, policies(), { headers })];
  assert.deepEqual([again.status, again.json.version], [201, first.json.version]);
  assert.equal((await upload(gw, policies({ env: "prod" }), { headers })).status, 409);
  const back = () => activate(1, { headers: { "if-match": `"${first.json.version}"` } });
  assert.deepEqual((await back()).json, (await back()).json);
});

Deno.test("Nobody loses the right to change bundles by an upload or an activation, unless they force it", async () => {
  const without = policies({ rootRoles: ["auditor"] });
  for (const query of ["", "?dry_run=true"]) {
    const { status, json } = await upload(gw, without, { query });
    assert.deepEqual([status, json.error.code], [409, "lock_out"]);
  }
  const token = await gw.issuer.token({ sub: "olga", groups: ["ops"] });
  const body = policies().replace("value: ops", "value: sre");
  const headers = { "content-type": "application/yaml" };
  assert.equal((await gw.request("POST", "/v1/admin/bundles", { token, body, headers })).status, 409);

  const lock = (await call(gw, "root", "POST /v1/admin/locks", { json: { target: { role: "developer" } } })).json;
  assert.match((await upload(gw, policies({ rootRoles: ["editor", "developer"] }))).text, /lock_out.*would hold for/);
  await call(gw, "root", `DELETE /v1/admin/locks/${lock.id}`);

  const { version } = (await upload(gw, without, { query: "?activate=false" })).json;
  assert.deepEqual([(await activate(version)).status, await activeVersion(gw)], [409, 1]);
  assert.equal((await activate(version, { query: "?force=true" })).status, 200);
  assert.equal((await activate(1)).status, 403);
});

Deno.test("Someone who is locked while their bundle is being checked changes nothing", async () => {
  const { version } = (await upload(gw, policies(), { query: "?activate=false" })).json;
  const caller = await gw.context.gateway.authenticate(`Bearer ${await gw.token("root")}`, "127.0.0.1");
  const lock = (await call(gw, "editor", "POST /v1/admin/locks", { json: { target: { user: "root" } } })).json;
  const body = { type: "application/yaml", bytes: Buffer.from(policies()) };
  const query = { force: "true" };
  await assert.rejects(invoke(uploadBundleRoute, gw.context, caller, { query, body }), { status: 403 });
  await assert.rejects(invoke(activateBundleRoute, gw.context, caller, { query, params: { version } }), {
    status: 403,
  });
  assert.equal(await activeVersion(gw), 1);
  await call(gw, "editor", `DELETE /v1/admin/locks/${lock.id}`);
});

Deno.test("A dry run says whose recent requests would change, but only to those who may list events", async () => {
  await using fresh = await startGateway({ policies: policies() });
  const token = await fresh.issuer.token({ sub: "dana", groups: ["dev"] });
  await fresh.kube("staging", "GET /api/v1/namespaces/web/pods", { token });
  await podsStatus(fresh, "ana");
  await podsStatus(fresh, "ben", "prod");
  const dryRun = (as) => upload(fresh, policies({ env: "prod" }), { as, query: "?dry_run=true" });

  const { status, json } = await dryRun("root");
  assert.deepEqual([status, json.version, json.active], [200, null, false]);
  assert.deepEqual(json.what_if.changes.map(({ user, change }) => `${user} ${change}`).sort(), [
    "ana now_refused",
    "ben now_allowed",
    "dana now_refused",
  ]);
  assert.equal((await dryRun("editor")).json.what_if, undefined);
  assert.equal((await allItems(fresh, "root", "/v1/admin/bundles")).length, 1);
});

Deno.test("A stored version whose cluster has since lost its origin is not activated", async () => {
  await using site = await createSite({ policies: policies() });
  const config = await Deno.readTextFile(site.configFile);
  await site.write("deploy.yml", config.replace("origins:\n", `origins:\n  lab: { url: "${site.origin.url}" }\n`));
  {
    await using first = await startGateway({ site });
    const more = "---\nkind: kube_cluster\nversion: v3\nmetadata: { name: lab }\n";
    assert.equal((await upload(first, policies({ more }), { query: "?activate=false" })).json.version, 2);
  }
  await site.write("deploy.yml", config);
  await using second = await startGateway({ site });
  const { status, text } = await call(second, "root", "POST /v1/admin/bundles/2/activate");
  assert.equal(status, 422);
  assert.match(text, /lab.*origins of deploy.yml/);
});
