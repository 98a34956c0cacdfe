import assert from "node:assert/strict";
import * as fc from "fast-check";
import { formatResourceId, parseResourceId } from "./resource_id.ts";

Deno.test("parseResourceId() reads a short kind as its long form", () => {
  const short = parseResourceId("/main/deployment/prod/shop/web");
  assert.deepEqual(parseResourceId("/main/kube:ns:deployments.apps/prod/shop/web"), {
    ...short,
    kind: "kube:ns:deployments.apps",
  });
  assert.deepEqual([short.group, short.resource, short.namespace, short.name], ["apps", "deployments", "shop", "web"]);
});

Deno.test("parseResourceId() says what is wrong with an ID", () => {
  const faults = {
    "main/pod/prod/shop/web": /not of the form/,
    "/main/pod/prod/web": /\/SITE\/pod\/CLUSTER\/NAMESPACE\/NAME/,
    "/main/namespace/prod/shop/": /\/SITE\/namespace\/CLUSTER\/NAME/,
    "//kube_cluster/prod": /not of the form/,
    "/main/node/prod": /unknown kind "node"/,
    "/main/kube:ns:*/prod/shop/web": /unknown kind/,
    "/main/kube:ns:namespaces/prod/shop/kube-system": /unknown kind/,
  };
  for (const [id, fault] of Object.entries(faults)) assert.match(parseResourceId(id), fault);
});

Deno.test("formatResourceId() spells any cluster's name so that it is read back", async () => {
  const cluster = fc.array(fc.constantFrom("a", "/", "%", "2F", "25", ":"), { minLength: 1 }).map((parts) =>
    parts.join("")
  );
  const object = { group: "example.org", resource: "widgets", namespace: "shop", name: "blue" };
  await fc.assert(
    fc.property(cluster, (name) => {
      const { site, kind, ...read } = parseResourceId(formatResourceId("main", name, object));
      assert.deepEqual([site, kind, read], ["main", "kube:ns:widgets.example.org", { cluster: name, ...object }]);
    }),
    { seed: 20261221, numRuns: 1000 },
  );
});
