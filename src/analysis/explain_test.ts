import assert from "node:assert/strict";
import { bundleOf, cluster, pods, role } from "../../tests/support/documents.ts";
import { explain } from "./explain.ts";

const bundle = bundleOf(
  role("web", {
    allow: {
      kubernetes_labels: { env: "prod" },
      kubernetes_groups: ["web", "ops"],
      kubernetes_resources: [pods({ kind: "services" }), pods({ name: "web-*", verbs: ["get", "list"] })],
      node_labels: { env: "prod" },
      logins: ["web"],
      rules: [{ resources: ["lock"], verbs: ["read"], where: 'contains(user.spec.roles, "guard")' }],
      request: { roles: ["all"] },
    },
  }),
  role("guard", { deny: { kubernetes_groups: ["ops"], kubernetes_resources: [pods({ name: "web-9" })] } }),
  role("all", { allow: { kubernetes_labels: { "*": "*" }, kubernetes_groups: ["admins"] } }),
  cluster("prod", { env: "prod" }),
  cluster("lab", { env: "lab" }),
);
const PODS = "/api/v1/namespaces/shop/pods";
const kube = (request, cluster = "prod") => ({ kube: { cluster, request } });
const prod = new Map([["env", "prod"]]);

function explained(roles, question, grants = []) {
  return explain(
    { bundle, site: "main", now: 0 },
    { user: { name: "ana", roles, traits: new Map() }, grants },
    question,
  );
}

const MISSES = [
  [kube("GET /api", "lab"), /the label "env" is "lab", not "prod"/, "kubernetes_labels"],
  [kube(`DELETE ${PODS}/web-1`), /does not cover the verb "delete"$/, "kubernetes_resources[1]"],
  [kube(`GET ${PODS}/db-0`), /does not cover the name "db-0"$/, "kubernetes_resources[1]"],
  [kube("GET /api/v1/namespaces/bank/pods"), /does not cover the namespace "bank"$/, "kubernetes_resources[1]"],
  [
    kube("GET /api/v1/namespaces/shop/secrets/a"),
    /cover the kind "secrets" in API group ""$/,
    "kubernetes_resources[0]",
  ],
  [{ node: { labels: prod, login: "root" } }, /not the login "root"/, "logins"],
  [{ rule: { resource: "lock", verb: "read" } }, /its where is false/, "rules[0]"],
  [{ rule: { resource: "lock", verb: "delete" } }, /without the verb "delete"/, "rules[0]"],
  [{ request: { roles: ["guard"] } }, /permits requesting only "all"/, "request.roles[0]"],
];

for (const [question, message, field] of MISSES) {
  Deno.test(`explain() names the nearest miss: ${message.source}`, () => {
    const { allow, trace: [step, ...others] } = explained(["web"], question);
    assert.deepEqual([allow, step.effect, step.field, step.line, others], [
      false,
      "none",
      `spec.allow.${field}`,
      1,
      [],
    ]);
    assert.match(step.message, message);
  });
}

Deno.test("explain() shows the deny that won, the group it removed and the allow that lost", () => {
  const { allow, trace } = explained(["web", "guard"], kube(`GET ${PODS}/web-9`));
  assert.equal(allow, false);
  assert.deepEqual(trace.map(({ role, effect, line, field }) => `${role} ${effect} ${line} ${field}`), [
    "guard deny 3 spec.deny.kubernetes_resources[0]",
    "guard deny 3 spec.deny.kubernetes_groups",
    "web allow 1 spec.allow.kubernetes_resources[1]",
  ]);
});

Deno.test("explain() traces a where with all the roles held, not with each alone", () => {
  const { allow, trace } = explained(["web", "guard"], { rule: { resource: "lock", verb: "read" } });
  assert.deepEqual([allow, trace.map(({ effect }) => effect)], [true, ["none", "allow"]]);
});

Deno.test("explain() names the grant behind a role, and says when a request lies outside it", () => {
  const grants = [{ id: "g1", roles: ["all"], resources: ["/main/namespace/prod/shop"], starts: 0, ends: 1 }];
  const inside = explained([], kube(`DELETE ${PODS}/a`), grants);
  assert.deepEqual([inside.allow, inside.trace[0].effect, inside.trace[0].grant], [true, "allow", "g1"]);
  assert.match(inside.reason, /under access request g1/);
  for (const question of [kube("DELETE /api/v1/namespaces/bank/pods/a"), kube(`DELETE ${PODS}/a`, "lab")]) {
    const outside = explained([], question, grants);
    assert.deepEqual([outside.allow, outside.trace[0].effect], [false, "none"]);
    assert.match(outside.trace[0].message, /outside the granted resources/);
  }
});

Deno.test("explain() refuses a doubled route prefix, as the gateway does", () => {
  assert.match(explained(["all"], kube("GET /v1/teleport/a/b/api")).error, /exactly once/);
});
