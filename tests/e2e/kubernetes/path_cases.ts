// Requests that the API server reads otherwise than they look. Each case first shows how it reads them.
import assert from "node:assert/strict";
import { configMap, TABLE_CRD } from "./objects.ts";
import { eventually, httpAs, namesOf, newNamespace, world } from "./world.ts";

const cleo = httpAs("cleo");
const direct = (...call) => world.cluster.direct(...call);
const table = (name) => ({ apiVersion: "db.example.test/v1", kind: "Table", metadata: { name } });
const tablesIn = (namespace) => `/apis/db.example.test/v1/namespaces/${namespace}/tables`;

Deno.test("a custom resource is not reached with part of its group in the resource", async () => {
  const { name } = await newNamespace();
  await direct("POST", tablesIn(name), table("private"));
  const path = `/apis/example.test/v1/namespaces/${name}/tables.db/private`;
  assert.equal((await direct("GET", path)).metadata.name, "private");
  assert.equal((await cleo.request(`GET ${path}`)).status, 400);
});

Deno.test("a custom resource is not created under another name than its path has", async () => {
  const tables = tablesIn((await newNamespace()).name);
  assert.equal((await direct("POST", `${tables}/public?dryRun=All`, table("private"))).metadata.name, "private");
  assert.equal((await cleo.request(`POST ${tables}/public`, { json: table("private") })).status, 400);
  assert.deepEqual(namesOf(await direct("GET", tables)), []);
});

Deno.test("a watch of one name in every namespace is filtered", async () => {
  const { name } = await newNamespace();
  await direct("POST", tablesIn(name), table("private"));
  const watch = await cleo.open("GET /apis/db.example.test/v1/watch/tables/private");
  await direct("POST", tablesIn("bank"), table("private"));
  await eventually(() => watch.text.includes('"namespace":"bank"') && watch.text.endsWith("}\n"), "an event");
  watch.close();
  assert.doesNotMatch(watch.text, /"namespace":"shop/);
});

Deno.test("a custom resource called namespaces is in the namespace that its path names", async () => {
  const spec = { ...TABLE_CRD.spec, group: "bus.example.test", names: { plural: "namespaces", kind: "Namespace" } };
  const definition = { ...TABLE_CRD, metadata: { name: "namespaces.bus.example.test" }, spec };
  await direct("POST", "/apis/apiextensions.k8s.io/v1/customresourcedefinitions", definition);
  const path = "/apis/bus.example.test/v1/namespaces/bank";
  await eventually(() => direct("GET", `${path}/namespaces`).catch(() => false), "the resource to be served");
  const object = { apiVersion: "bus.example.test/v1", kind: "Namespace", metadata: { name: "bank" } };
  await direct("POST", `${path}/namespaces`, object);
  assert.equal((await direct("GET", path)).metadata.namespace, "bank");
  assert.equal((await cleo.request(`GET ${path}`)).status, 403);
});

Deno.test("a watch does not become a list by having too many parameters", async () => {
  const target = `${(await newNamespace()).configMaps}?watch=1${"&".repeat(10_000)}`;
  assert.equal((await direct("GET", target)).kind, "ConfigMapList");
  assert.equal((await cleo.request(`GET ${target}`)).status, 400);
});

Deno.test("deletecollection is refused where the API server refuses it", async () => {
  const { configMaps, add, stored } = await newNamespace();
  await add(configMap("web-1", { refused: "yes" }));
  for (const [target, status] of [["/api/v1/configmaps?", 405], [`${configMaps}?limit=1x&`, 400]]) {
    const selected = `${target}labelSelector=refused`;
    await assert.rejects(direct("DELETE", selected), new RegExp(`gave ${status}`));
    assert.equal((await cleo.request(`DELETE ${selected}`)).status, status);
  }
  assert.deepEqual(await stored(), ["web-1"]);
});
