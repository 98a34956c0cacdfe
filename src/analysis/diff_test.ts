import assert from "node:assert/strict";
import { bundleOf, cluster, oidc, pods, policyTest, role, user } from "../../tests/support/documents.ts";
import { diffAccess } from "./diff.ts";
import { renderDiff } from "./render.ts";
import { accessDiffSchema } from "./results.ts";

const prod = { kubernetes_labels: { env: "prod" } };
const CLUSTERS = [cluster("prod", { env: "prod" }), cluster("lab", { env: "lab" })];
const lines = (before, after) =>
  renderDiff(accessDiffSchema.parse(diffAccess(bundleOf(...before), bundleOf(...after))));

const EDITS = {
  "a cluster": [{ allow: prod }, { allow: { kubernetes_labels: { env: "*" } } }, "+ clusters: lab"],
  "a cluster for some": [
    {},
    { allow: { kubernetes_labels: { env: "{{external.e}}" } } },
    "+ clusters: lab (depending on traits)",
  ],
  "a cluster no longer denied": [{ deny: prod }, {}, "- denied_clusters: prod"],
  "labels that no cluster has yet": [
    { allow: prod },
    { allow: { kubernetes_labels: { env: ["prod", "x"] } } },
    "+ allow.kubernetes_labels: {env: [prod, x]}",
  ],
  "a group": [{}, { allow: { kubernetes_groups: ["system:masters"] } }, "+ allow.kubernetes_groups: system:masters"],
  "a group that reads like two": [{ allow: { kubernetes_groups: ["a", "b"] } }, {
    allow: { kubernetes_groups: ["a, b"] },
  }, '+ allow.kubernetes_groups: "a, b"'],
  "the default resources": [
    { allow: { ...prod, kubernetes_resources: [pods()] } },
    { allow: prod },
    "+ allow.kubernetes_resources: {kind: *, api_group: *, namespace: *, name: *, verbs: [*]} (by default)",
  ],
  "a requestable role": [{}, { allow: { request: { roles: ["edit*"] } } }, "+ requestable_roles: editor"],
  "a lower threshold": [
    { allow: { request: { thresholds: [{ approve: 2 }] } } },
    { allow: { request: { thresholds: [{ approve: 1 }] } } },
    "+ allow.request.thresholds: {approve: 1}",
  ],
  "a rule without its condition": [
    { allow: { rules: [{ resources: ["lock"], verbs: ["*"], where: "false" }] } },
    { allow: { rules: [{ resources: ["lock"], verbs: ["*"] }] } },
    "+ allow.rules: {resources: [lock], verbs: [*]}",
  ],
  "an option back at its default": [{ options: { max_session_ttl: "1h" } }, {}, "+ options.max_session_ttl: 30h"],
  "a kind restriction lifted": [
    { options: { request_mode: { kubernetes_resources: [{ kind: "pod" }] } } },
    {},
    "- options.request_mode.kubernetes_resources: {kind: pod}",
  ],
  "a deny dropped": [{ deny: { logins: ["root"] } }, {}, "- deny.logins: root"],
};

for (const [name, [before, after, line]] of Object.entries(EDITS)) {
  Deno.test(`diffAccess() shows a role gaining ${name}`, () => {
    const shown = lines([role("a", before), ...CLUSTERS], [role("a", after), ...CLUSTERS]);
    assert.equal(shown[0], "role a: changed");
    assert.ok(shown.includes(`  ${line}`), shown.join("\n"));
  });
}

Deno.test("diffAccess() shows what a change of version alone does", () => {
  const shown = lines([role("a", {}, "v4"), ...CLUSTERS], [role("a", {}, "v3"), ...CLUSTERS]);
  assert.ok(shown.includes("  + clusters: prod") && shown.includes("  + version: v3"), shown.join("\n"));
});

Deno.test("diffAccess() shows what untouched roles gain from a relabelled cluster and a new role", () => {
  const same = [role("a", { allow: { ...prod, request: { roles: ["jit-*"] } } }), role("b", {})];
  assert.deepEqual(
    lines([...same, cluster("x", { env: "lab" })], [...same, cluster("x", { env: "prod" }), role("jit-db", {})]),
    [
      "role jit-db: added",
      "  + version: v8",
      "kube_cluster x: changed",
      "  - labels: env=lab",
      "  + labels: env=prod",
      "role a: changed",
      "  + clusters: x",
      "  + requestable_roles: jit-db",
    ],
  );
});

Deno.test("diffAccess() shows users, claim mappings, origins and automatic reviews", () => {
  const world = (name) => [
    user("ana", [name], { team: [name] }),
    oidc("corp", { claim: "groups", value: "ops", roles: [name] }),
    cluster("x", {}, { origin: name }),
    {
      kind: "access_monitoring_rule",
      version: "v1",
      metadata: { name: "auto" },
      spec: {
        subjects: ["access_request"],
        condition: `access_request.spec.user == "${name}"`,
        desired_state: "reviewed",
        automatic_review: { integration: "builtin", decision: "APPROVED" },
      },
    },
  ];
  assert.deepEqual(lines(world("auditor"), world("editor")).filter((line) => line.startsWith("  +")), [
    "  + claims_to_roles: groups = ops gives editor",
    '  + condition: access_request.spec.user == "editor"',
    "  + roles: editor",
    "  + traits.team: [editor]",
    "  + origin: editor",
  ]);
});

Deno.test("diffAccess() sees no change in order, spelling, descriptions or tests", () => {
  const before = role("a", {
    options: { max_session_ttl: "90m" },
    allow: { kubernetes_labels: { a: "1", b: ["2", "3"] }, logins: ["x", "y"] },
  });
  const after = role("a", {
    allow: { logins: ["y", "x"], kubernetes_labels: { b: ["3", "2"], a: ["1"] } },
    options: { max_session_ttl: "1h30m", lock: "best_effort" },
  });
  after.metadata.description = "New words";
  const test = policyTest({ ana: { roles: [] } }, { name: "n", user: "ana", expect: { roles: [] } });
  assert.deepEqual(lines([before], [after, test]), ["No change in access."]);
});

Deno.test("diffAccess() takes a first bundle as all new, but for the presets", () => {
  const { changes } = diffAccess(undefined, bundleOf(role("a", {}), user("ana", ["a"])));
  assert.deepEqual(changes.map(({ name, status }) => `${name} ${status}`), ["a added", "ana added"]);
});

Deno.test("diffAccess() bounds its output, and counts what it leaves out", () => {
  const names = ["1", "2", "3", "4", "5"];
  const world = (env) =>
    bundleOf(
      role("a", { allow: { kubernetes_labels: { env } } }),
      ...names.map((name) => role(name, { allow: prod })),
      ...names.map((name) => cluster(name, { env })),
    );
  const { changes, omitted } = diffAccess(world("lab"), world("prod"), { changes: 7, values: 2 });
  assert.deepEqual([changes.length, omitted], [7, 4]);
  assert.deepEqual(changes[6].aspects, [{ aspect: "clusters", added: ["1", "2"], removed: [], omitted: 3 }]);
});
