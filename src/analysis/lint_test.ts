import assert from "node:assert/strict";
import { bundleOf, cluster, oidc, pods, role, user } from "../../tests/support/documents.ts";
import { lintBundle } from "./lint.ts";

const prod = { kubernetes_labels: { env: "prod" } };
const entries = { kubernetes_resources: [pods()] };
const rule = (resource, verb) => ({ rules: [{ resources: [resource], verbs: [verb] }] });
const lint = (...documents) =>
  lintBundle(bundleOf(...documents, user("ana", ["a"]), cluster("prod", { env: "prod" }), cluster("lab", {})));

const SURPRISES = {
  "an entry without verbs": [{ allow: { kubernetes_resources: [pods({ verbs: undefined })] } }, /grants nothing/],
  "a bare alternation": [{ allow: { kubernetes_labels: { env: "^a|b$" } } }, /\^\(a\|b\)\$/],
  "a protection that Postern cannot give": [{ options: { pin_source_ip: true } }, /pin_source_ip/],
  "denied labels beside entries": [{ deny: { ...prod, ...entries } }, /on every other cluster too/],
  "denied entries in a role for some clusters": [{ allow: prod, deny: entries }, /such as "lab"/],
  "denied labels beside groups": [{ deny: { ...prod, kubernetes_groups: ["g"] } }, /whatever the kubernetes_groups/],
  "denied entries beside groups": [{ deny: { ...entries, kubernetes_groups: ["g"] } }, /removed from every request/],
  "denied labels beside logins": [{ deny: { node_labels: { a: "b" }, logins: ["root"] } }, /denied on every node/],
  "a deny of a role's only user": [
    { allow: { kubernetes_users: ["build"], kubernetes_groups: ["g"] }, deny: { kubernetes_users: ["build"] } },
    /acts under their own name/,
  ],
  "a v7 deny of every kind": [{ deny: { kubernetes_resources: [pods({ kind: "*" })] } }, /also denies the nodes/, "v7"],
  "some names of every kind in a namespace": [
    {
      allow: { kubernetes_resources: [{ kind: "*", api_group: "*", namespace: "shop", name: "web-*", verbs: ["*"] }] },
    },
    /Namespace "shop" itself, which holders may delete/,
  ],
  "the default labels of v3": [{ deny: { logins: ["root"] } }, /allows every cluster/, "v3"],
  "keys beside the wildcard": [{ allow: { node_labels: { "*": "*", env: "lab" } } }, /whatever keys/],
  "a name that no role has": [{ allow: { request: { roles: ["audtor"] } } }, /"audtor". Did you mean "auditor"/],
  "a denied name that no role has": [{ deny: { review_requests: { roles: ["gone"] } } }, /no role is named "gone"/],
  "a pattern that fits no role": [{ allow: { request: { search_as_roles: ["jit-*"] } } }, /"jit-\*" fits no role/],
  "a misspelt resource": [{ deny: rule("locks", "create") }, /Did you mean "lock"/],
  "a right to upload bundles": [{ allow: rule("policy_bundle", "create") }, /amounts to admin/],
  "a right to update everything": [{ allow: rule("*", "update") }, /amounts to admin/],
  "a way to the editor preset": [{ allow: { request: { roles: ["editor"] } } }, /preset role "editor".*admin/],
};

for (const [name, [spec, message, version]] of Object.entries(SURPRISES)) {
  Deno.test(`lintBundle() warns once of ${name}`, () => {
    const warnings = lint(role("a", spec, version));
    assert.deepEqual(warnings.map(({ file, line }) => `${file}:${line}`), ["bundle.yaml:1"]);
    assert.match(warnings[0].message, message);
  });
}

Deno.test("lintBundle() is silent on what means what it says", () => {
  for (
    const spec of [
      { deny: entries },
      { deny: prod },
      { allow: { kubernetes_resources: [{ kind: "*", api_group: "*", namespace: "a", name: "b", verbs: ["get"] }] } },
      { allow: { kubernetes_labels: { "*": "*" } }, deny: entries },
      { allow: rule("*", "*") },
      { allow: rule("policy_bundle", "read") },
      { allow: rule("node", "list") },
      { allow: { review_requests: { roles: ["editor"] } } },
    ]
  ) assert.deepEqual(lint(role("a", spec)), []);
});

Deno.test("lintBundle() warns of a role that nothing leads to", () => {
  const warnings = lint(
    role("a", { allow: { request: { roles: ["jit-*"] }, review_requests: { roles: ["idle"] } } }),
    ...["jit-db", "shop-dev", "idle"].map((name) => role(name, {})),
    oidc("corp", { claim: "groups", value: "team-*", roles: ["$1-dev"] }),
  );
  assert.deepEqual(warnings.map(({ message }) => message.split(",")[0]), ['role "idle": nothing names it']);
});
