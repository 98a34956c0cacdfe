import assert from "node:assert/strict";
import { assertRefused, hold, load, role, user } from "../../tests/support/policies.ts";
import { holdRoles } from "./held_role.ts";

/** Each entry as `kind|group|namespace|name|number of verbs`. */
function entries(version, side, written, traits) {
  const spec = { [side]: { kubernetes_labels: { "*": "*" }, kubernetes_resources: written } };
  const [held] = holdRoles(load(role(spec, version)), user(traits, ["subject"]));
  return held[side].kubeResources.map(({ kind, group, namespace, name, verbs }) =>
    [kind, group.text, namespace.text, name.text, verbs.size].join("|")
  );
}

const EVERYTHING = ["*|*|*|*|11"];

Deno.test("an allow without entries gets its version's default, and a deny gets none", () => {
  for (const version of ["v3", "v4", "v5", "v7", "v8"]) assert.deepEqual(entries(version, "allow", []), EVERYTHING);
  const v6 = entries("v6", "allow");
  assert.equal(v6.length, 19);
  assert.ok(!v6.some((entry) => /^(pods|namespaces|\*)\|/.test(entry)));
  assert.deepEqual(entries("v7", "deny", []), []);
  assert.deepEqual(hold([{}])[0].allow.kubeResources, []);
});

Deno.test("before v7, entries restrict only pods", () => {
  assert.deepEqual(entries("v5", "allow", [{ kind: "pod", namespace: "*", name: "*" }]), EVERYTHING);
  const narrow = [{ kind: "pod", namespace: "shop", name: "*" }];
  assert.equal(entries("v5", "allow", narrow).length, 20);
  assert.deepEqual(entries("v5", "deny", narrow), ["pods||shop|*|11"]);
  const starred = entries("v5", "allow", [{ kind: "pod", namespace: "{{external.a}}", name: "*" }], { a: ["*"] });
  assert.ok(!starred.includes(EVERYTHING[0]));
});

Deno.test("v7 kinds become v8 entries", () => {
  const convert = (entry) => entries("v7", "allow", [{ verbs: ["get"], ...entry }]);
  assert.deepEqual(convert({ kind: "kube_node", namespace: "ignored", name: "n" }), ["nodes|||n|1"]);
  assert.deepEqual(convert({ kind: "namespace", name: "shop" }), ["*|*|shop|*|1", "namespaces|||shop|1"]);
  assert.equal(convert({ kind: "namespace", name: "*" })[0], "*|*|^.+$|*|1");
  assert.deepEqual(convert({ kind: "*", namespace: "shop", name: "n" }).map((entry) => entry.split("|")[0]), [
    "*",
    "persistentvolumes",
    "nodes",
    "clusterroles",
    "clusterrolebindings",
    "certificatesigningrequests",
  ]);
});

Deno.test("an entry without verbs grants nothing and denies everything, with a warning", () => {
  const written = [{ kind: "pod", namespace: "a", name: "b" }];
  assert.deepEqual(entries("v7", "allow", written), ["pods||a|b|0"]);
  assert.deepEqual(entries("v7", "deny", written), ["pods||a|b|11"]);
  assert.match(load(role({ allow: { kubernetes_resources: written } })).warnings[0].message, /grants nothing/);
});

Deno.test("a missing trait gives no entry and no default, and a trait is no wildcard in allow", () => {
  const written = [{ kind: "pod", namespace: "{{external.a}}", name: "*", verbs: ["{{external.v}}"] }];
  assert.deepEqual(entries("v7", "allow", written), []);
  assert.deepEqual(entries("v7", "allow", written, { a: ["x"], v: ["*", "get"] }), ["pods||x|*|1"]);
  assert.deepEqual(entries("v7", "deny", written, { a: ["x"], v: ["*"] }), ["pods||x|*|11"]);
  const side = { kubernetes_resources: written, kubernetes_users: ["{{external.a}}"] };
  const [{ allow, deny }] = hold([{ allow: side, deny: side }], { a: ["*"] });
  assert.deepEqual([allow.kubeResources[0].namespace.kind, allow.anyKubeUser], ["literal", false]);
  assert.deepEqual([deny.kubeResources[0].namespace.kind, deny.anyKubeUser], ["any", true]);
});

Deno.test("a huge product of traits stays small and matches the same pairs", () => {
  const many = (prefix) => Array.from({ length: 2000 }, (_, index) => prefix + index);
  const side = {
    kubernetes_resources: [{ kind: "pod", namespace: "{{external.a}}", name: "{{external.b}}", verbs: ["*"] }],
  };
  const [{ allow, deny }] = hold([{ allow: side, deny: side }], { a: many("ns"), b: [...many("pod"), "*"] });
  const matches = ({ kubeResources }, namespace, name) =>
    kubeResources.some((entry) => entry.namespace.matches(namespace) && entry.name.matches(name));
  assert.deepEqual([allow.kubeResources.length, deny.kubeResources.length], [1, 2]);
  assert.deepEqual([allow, deny].map((side) => matches(side, "ns1999", "pod7")), [true, true]);
  assert.deepEqual([allow, deny].map((side) => matches(side, "ns1999", "other")), [false, true]);
  assert.deepEqual([allow, deny].map((side) => matches(side, "other", "pod7")), [false, false]);
});

Deno.test("an invalid entry is refused at its field, in deny too", () => {
  const faults = [
    ["v7", { name: undefined }, "name", /needs a name/],
    ["v7", { kind: "pods" }, "kind", /Did you mean "pod"/],
    ["v7", { kind: "*", namespace: undefined }, "namespace", /needs a namespace/],
    ["v7", { verbs: ["*", "get"] }, "verbs", /beside other verbs/],
    ["v7", { verbs: ["lsit"] }, "verbs[0]", /Did you mean "list"/],
    ["v7", { name: "^($" }, "name", /invalid regular expression/],
    ["v7", { name: "^({{external.a}}$" }, "name", /"\^\(\{\{external.a\}\}\$"/],
    ["v6", { verbs: ["get"] }, "verbs", /only the verbs/],
    ["v8", { kind: undefined }, "kind", /needs a kind/],
    ["v8", { api_group: "*" }, "kind", /Did you mean "pods"/],
    ["v8", { kind: "*" }, "api_group", /needs an api_group/],
    ["v8", { kind: "jobs", api_group: "{{external.a}}" }, "api_group", /no template/],
    [
      "v8",
      { kind: "leases", api_group: "coordination.k8s.io", namespace: undefined },
      "namespace",
      /needs a namespace/,
    ],
  ];
  for (const [version, change, field, message] of faults) {
    const entry = { kind: "pod", namespace: "a", name: "b", verbs: ["*"], ...change };
    assertRefused(
      role({ deny: { kubernetes_resources: [entry] } }, version),
      `spec.deny.kubernetes_resources[0].${field}`,
      message,
    );
  }
});
