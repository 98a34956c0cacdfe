import assert from "node:assert/strict";
import { bundleOf, cluster, oidc, pods, role, user } from "../../tests/support/documents.ts";
import { accessMatrix } from "./matrix.ts";
import { whoCan } from "./who_can.ts";

const onProd = (more) => ({ allow: { kubernetes_labels: { env: "prod" }, kubernetes_groups: ["g"], ...more } });
const bundle = bundleOf(
  role("shop-dev", onProd({ kubernetes_resources: [pods()] })),
  role("tenant", onProd({ kubernetes_resources: [pods({ namespace: "{{external.team}}" })] })),
  role("prefixed", onProd({ kubernetes_resources: [pods({ namespace: "team-{{external.team}}" })] })),
  role("bare", onProd({ kubernetes_groups: undefined })),
  role(
    "by-label",
    onProd({ kubernetes_labels: { env: "{{external.env}}" }, kubernetes_resources: [pods({ kind: "services" })] }),
  ),
  role("no-prod", { deny: { kubernetes_labels: { env: "prod" } } }),
  role("asker", { allow: { request: { roles: ["*-dev"], search_as_roles: ["shop-dev"] } } }),
  role("barred", { allow: { request: { roles: ["*"] } }, deny: { request: { roles: ["shop-*"] } } }),
  role("by-claim", { allow: { request: { claims_to_roles: [{ claim: "team", value: "*", roles: ["$1-dev"] }] } } }),
  cluster("prod", { env: "prod" }),
  cluster("lab", { env: "lab" }),
  user("ana", ["shop-dev"]),
  user("ben", ["shop-dev", "no-prod"]),
  user("cai", ["tenant"], { team: ["shop"] }),
  user("dee", ["tenant", "asker"], { team: ["bank"] }),
  oidc(
    "corp",
    { claim: "groups", value: "team-*", roles: ["$1-dev"] },
    { claim: "zone", value: "^(east|west)$", roles: ["$1-dev"] },
    { claim: "unit", value: "^(?P<unit>[a-z]+)/.+$", roles: ["${unit}-dev"] },
  ),
);
const result = whoCan(bundle, { cluster: "prod", request: "GET /api/v1/namespaces/shop/pods/web-1" });
const entry = (name) => result.roles.find(({ role }) => role === name);

Deno.test("whoCan() tells roles that always allow from those that depend on traits, and leaves out those that never can", () => {
  assert.deepEqual(result.roles.map(({ role, when }) => `${role} ${when}`), [
    "access traits",
    "bare always",
    "shop-dev always",
    "tenant traits",
  ]);
  assert.match(entry("bare").caveat, /no kubernetes_groups/);
});

Deno.test("whoCan() decides each user of the bundle with their traits and denies", () => {
  assert.deepEqual(result.users, ["ana", "cai"]);
  assert.deepEqual(result.denied_by.map(({ role, users }) => [role, users]), [["no-prod", ["ben"]]]);
  assert.deepEqual(whoCan(bundle, { cluster: "prod" }).users, ["ana", "cai", "dee"]);
});

Deno.test("whoCan() works a built role name back to the claim's value", () => {
  assert.deepEqual(entry("shop-dev").claims, [
    { connector: "corp", claim: "groups", value: "team-shop", exact: true },
    { connector: "corp", claim: "unit", value: "^(?P<unit>[a-z]+)/.+$", exact: false },
  ]);
});

Deno.test("whoCan() lists who may request a role", () => {
  assert.deepEqual(entry("shop-dev").requested_by.toSorted((a, b) => a.role.localeCompare(b.role)), [
    { role: "asker", users: ["dee"], claims: [], whole: "always", for_resources: "always" },
    { role: "by-claim", users: [], claims: [], whole: "traits" },
  ]);
});

Deno.test("whoCan() refuses a cluster or a path that it could only answer with nobody", () => {
  assert.throws(() => whoCan(bundle, { cluster: "prd" }), /no cluster "prd". Did you mean "prod"/);
  assert.throws(() => whoCan(bundle, { cluster: "prod", request: "GET /api/../x" }), /nobody may send/);
});

Deno.test("accessMatrix() gives the cells of one page", () => {
  assert.deepEqual(accessMatrix(bundle, { roles: ["tenant", "by-label", "no-prod", "gone"] }), {
    clusters: ["lab", "prod"],
    rows: [
      { role: "tenant", cells: ["none", "allow"] },
      { role: "by-label", cells: ["traits", "traits"] },
      { role: "no-prod", cells: ["none", "deny"] },
    ],
  });
});
