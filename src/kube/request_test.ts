import assert from "node:assert/strict";
import { collectionPath, readRequest, selectedName } from "./request.ts";

function read(line) {
  const request = readRequest(...line.split(" "));
  if (request.allowed === false) return request.code;
  const { shape, verb, alsoExec, group, resource, namespace, name } = request;
  return `${shape} ${verb}${alsoExec ? "+exec" : ""} ${group}/${resource} ${namespace}/${name}`;
}

Deno.test("readRequest() reads a request as the API server does", () => {
  const expected = {
    "GET /": "open get / /",
    "GET /apis/apps/v1/": "open get / /",
    "POST /apis/authorization.k8s.io/v1/selfsubjectaccessreviews":
      "open create authorization.k8s.io/selfsubjectaccessreviews /",
    "POST /apis/other.example/v1/selfsubjectaccessreviews": "object create other.example/selfsubjectaccessreviews /",
    "HEAD /api/v1/pods": "collection list /pods /",
    "GET /api/v1/pods?watch=no": "collection watch /pods /",
    "GET /api/v1/pods?%77atch": "collection watch /pods /",
    "GET /api/v1/pods?watch=fal%C5%BFe": "collection list /pods /",
    "GET /api/v1/namespaces/a/pods/b?watch=1;x": "object get /pods a/b",
    "GET /api/v1/watch/namespaces/a/pods/b": "object watch /pods a/b",
    "DELETE /api/v1/namespaces/a/pods/": "collection deletecollection /pods a/",
    "DELETE /api/v1/namespaces/a": "object delete /namespaces /a",
    "PUT /api/v1/namespaces/a/status": "object update /namespaces /a",
    "GET /apis/apps/v1/namespaces/watch/deployments/proxy": "object get apps/deployments watch/proxy",
    "POST /api/v1/namespaces/a/pods/b/eviction": "object create /pods a/b",
    "PUT /api/v1/namespaces/a/pods/b/%61ttach/more": "object exec /pods a/b",
    "GET /apis/other.example/v1/namespaces/a/pods/b/exec": "object get other.example/pods a/b",
    "PATCH /api/v1/namespaces/a/pods/b/ephemeralcontainers": "object patch+exec /pods a/b",
    "OPTIONS /api/v1/namespaces/a/services/https:b:443/proxy/x": "object proxy /services a/b",
    "GET /api/v1/nodes/b:10250/proxy/pods": "object proxy /nodes /b",
    "GET /api/v1/proxy/namespaces/a/pods/b:80/exec": "object proxy /pods a/b",
    "GET /apis/bus.example/v1/namespaces/a": "object get bus.example/namespaces a/a",
    "PUT /apis/bus.example/v1/namespaces/a/status": "object update bus.example/namespaces a/a",
    "GET /apis/bus.example/v1/namespaces": "collection list bus.example/namespaces /",
    "GET /apis/external.metrics.k8s.io/v1/namespaces/a/queue.length":
      "collection list external.metrics.k8s.io/queue.length a/",
    "GET /apis/org/v1/namespaces/a/widgets.example/b": 400,
    "GET /apis/org/v1/widgets%2Eexample": 400,
    "GET /api/v1/namespaces/a/pods/w:x:y:z/proxy": 400,
    "GET /api/v1/watch": 400,
    "GET /api/v1/pods?watch=%zz": 400,
    "POST /api/v1/watch/pods": 405,
    "OPTIONS /api/v1/namespaces/a/pods/b/exec": 405,
    "TRACE /version": 405,
  };
  assert.deepEqual(Object.fromEntries(Object.keys(expected).map((line) => [line, read(line)])), expected);
});

Deno.test("readRequest() refuses a collection's query that has so many parameters that the API server drops all", () => {
  const withParameters = (count) => read(`GET /api/v1/pods?watch=1${"&".repeat(count - 1)}`);
  assert.deepEqual([withParameters(10_000), withParameters(10_001)], ["collection watch /pods /", 400]);
});

Deno.test("selectedName() finds only an exact name", () => {
  const selectors = ["metadata.name%3Dweb", "a=b,metadata.name==web", "metadata.name!=web", "metadata.name=..", ""];
  const names = selectors.map((selector) => selectedName(`fieldSelector=${selector}`));
  assert.deepEqual(names, ["web", "web", undefined, undefined, undefined]);
});

Deno.test("collectionPath() names the collection that an object is in", () => {
  assert.equal(collectionPath(readRequest("GET", "/api/v1/nodes/a")), "/api/v1/nodes");
  assert.equal(
    collectionPath(readRequest("GET", "/apis/apps/v1/namespaces/a%3F/things/b")),
    "/apis/apps/v1/namespaces/a%3F/things",
  );
});
