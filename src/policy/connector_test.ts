import assert from "node:assert/strict";
import { assertRefused, load, role } from "../../tests/support/policies.ts";
import { ClaimError, mapClaims, traitsOfClaims } from "./connector.ts";

const connector = (...claims_to_roles) => ({
  kind: "oidc",
  version: "v3",
  metadata: { name: "corp" },
  spec: { claims_to_roles },
});
const bundle = load(connector({ claim: "groups", value: "team-*", roles: ["$1-dev"] }), role({}, "v7", "pay-dev"));

Deno.test("every claim becomes a trait, and a top-level name beats a path", () => {
  const claims = JSON.parse(
    '{"a": {"b": "nested", "c": {"d": 1}}, "a.b": "top", "list": ["x y", true, null, {"k": "v"}], "none": null, "__proto__": "p"}',
  );
  assert.deepEqual([...traitsOfClaims(claims)].sort(), [
    ["__proto__", ["p"]],
    ["a.b", ["top"]],
    ["a.c.d", ["1"]],
    ["list", ["x y", "true"]],
  ]);
});

Deno.test("mapClaims() keeps only the built names that are roles", () => {
  assert.deepEqual(mapClaims(bundle, "corp", "ana", { groups: ["team-pay", "team-x", "team-*"] }).roles, ["pay-dev"]);
  assert.deepEqual(mapClaims(bundle, "other", "ana", { groups: ["team-pay"] }).roles, []);
});

Deno.test("mapClaims() refuses a mapped claim that holds an object, and claims nested too deep", () => {
  for (const groups of [{}, ["team-pay", { name: "x" }]]) {
    assert.throws(() => mapClaims(bundle, "corp", "ana", { groups }), ClaimError);
  }
  assert.throws(() => traitsOfClaims(JSON.parse(`${'{"a":'.repeat(100)}1${"}".repeat(100)}`)), /more than 64 deep/);
});

Deno.test("a connector needs mappings, and a bare capture is warned of", () => {
  assertRefused(connector(), "spec.claims_to_roles", /is empty/);
  assert.match(load(connector({ claim: "groups", value: "*", roles: ["$1"] })).warnings[0].message, /name any role/);
});
