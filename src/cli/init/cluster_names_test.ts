import assert from "node:assert/strict";
import * as fc from "fast-check";
import { clusterNames } from "./cluster_names.ts";

Deno.test("clusterNames() finds the cluster's name in contexts as tools write them", () => {
  const names = {
    "kind-dev": "kind-dev",
    "arn:aws:eks:eu-west-1:111122223333:cluster/prod": "prod",
    "ana@example.com@batch.us-east-1.eksctl.io": "batch",
    "gke_shop-1234_europe-west4-a_web": "web",
    "kubernetes-admin@kubernetes": "kubernetes",
    "my lab/2": "my-lab-2",
    "本番": "cluster",
  };
  assert.deepEqual(clusterNames(Object.keys(names)), Object.values(names));
});

Deno.test("clusterNames() keeps the whole context when two clusters share a name", () => {
  assert.deepEqual(clusterNames(["gke_a_eu_web", "gke_b_us_web", "a b", "a/b"]), [
    "gke_a_eu_web",
    "gke_b_us_web",
    "a-b",
    "a-b-2",
  ]);
});

Deno.test("clusterNames() always gives distinct, plain names", async () => {
  const anyContext = fc.string({ unit: fc.constantFrom(...'a2-@/ "\n_é') });
  await fc.assert(
    fc.property(fc.array(anyContext), (contexts) => {
      const names = clusterNames(contexts);
      assert.equal(new Set(names).size, contexts.length);
      for (const name of names) assert.match(name, /^[a-z0-9][\w.-]*$/i);
    }),
    { seed: 4 },
  );
});
