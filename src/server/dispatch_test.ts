import assert from "node:assert/strict";
import { routes } from "../api/routes.ts";
import { isClusterRequest } from "./dispatch.ts";

Deno.test("isClusterRequest() leaves every route of the API to the app", () => {
  for (const { path } of routes) {
    for (const target of [path, `${path}?a=b`]) assert.equal(isClusterRequest({ target, headers: [] }), false, target);
  }
});

Deno.test("isClusterRequest() goes by the target as it was sent", () => {
  for (const target of ["//v1/whoami", "/%761/whoami", "/api/../v1/whoami", "/v1/teleport/../whoami", "/v10", "*"]) {
    assert.equal(isClusterRequest({ target, headers: [] }), true, target);
  }
});

Deno.test("isClusterRequest() gives / to a cluster only with a bearer token", () => {
  const at = (...headers) => isClusterRequest({ target: "/?timeout=1s", headers });
  assert.deepEqual([at(), at("Authorization", "Basic eA=="), at("x", "authorization", "Bearer x", "")], [
    false,
    false,
    false,
  ]);
  assert.equal(at("Accept", "*/*", "AUTHORIZATION", "bearer x"), true);
});
