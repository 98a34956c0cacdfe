import assert from "node:assert/strict";
import { assertRefused, cluster, kubeRole, person, role, worldOf } from "../../tests/support/request_world.ts";
import { kindsLeft } from "./kinds.ts";
import { requesterOf } from "./requestable.ts";

const kinds = (...names) => names.map((kind) => ({ kind }));
const seeker = (name, searchRole, kubernetes_resources) =>
  role(name, { request: { search_as_roles: [searchRole], kubernetes_resources } });
const mode = (name, kubernetes_resources) => role(name, {}, { options: { request_mode: { kubernetes_resources } } });

const { bundle, create } = worldOf(
  cluster("prod"),
  kubeRole("blue"),
  kubeRole("green"),
  seeker("any-kind", "blue"),
  seeker("blue-pods", "blue", kinds("pod")),
  seeker("green-spaces", "green", kinds("namespace")),
  mode("pods-and-spaces", kinds("pod", "namespace")),
  mode("short-names", [{ kind: "namespace", name: "^.{1,3}$" }]),
  role("no-parts", {}, { deny: { request: { kubernetes_resources: kinds("*") } } }),
  role("no-secrets", {}, { deny: { request: { kubernetes_resources: kinds("secret") } } }),
);
const ask = (roles, ...resources) => create(person("ana", roles), { resources });
const refusal = (kind, left) => `Not allowed to request Kubernetes resource kind "${kind}". Allowed kinds: "${left}"`;

Deno.test("a barred kind is refused word for word, with the kinds that are left", () => {
  const roles = ["any-kind", "pods-and-spaces"];
  assertRefused(() => ask(roles, "/main/kube_cluster/prod"), "refused", refusal("kube_cluster", "namespace, pod"));
  assertRefused(() => ask(["blue-pods"], "/main/secret/prod/a/b"), "refused", refusal("secret", "pod"));
  assertRefused(() => ask(["any-kind", "no-parts"], "/main/pod/prod/a/b"), "refused", refusal("pod", "kube_cluster"));
});

Deno.test("the long spelling of a denied kind is denied too", () => {
  const work = () => ask(["any-kind", "no-secrets"], "/main/kube:ns:secrets/prod/shop/tls");
  assertRefused(work, "refused", /^Not allowed to request Kubernetes resource kind "kube:ns:secrets"/);
});

Deno.test("two search roles with one kind each cannot share a request", () => {
  const roles = ["blue-pods", "green-spaces"];
  assert.deepEqual(ask(roles, "/main/pod/prod/shop/web").roles, ["blue"]);
  assert.deepEqual(ask(roles, "/main/namespace/prod/shop").roles, ["green"]);
  const both = () => ask(roles, "/main/pod/prod/shop/web", "/main/namespace/prod/shop");
  assertRefused(both, "refused", refusal("namespace", "pod"));
  assert.deepEqual(kindsLeft(requesterOf(bundle, person("ana", roles))), ["namespace", "pod"]);
});

Deno.test("a star in an ID does not pass for one character of an allowed name", () => {
  const roles = ["any-kind", "short-names"];
  assert.deepEqual(ask(roles, "/main/namespace/prod/dev").roles, ["blue"]);
  const told = `${refusal("namespace", "namespace")}. Allowed names: "^.{1,3}$"`;
  assertRefused(() => ask(roles, "/main/namespace/prod/*"), "refused", told);
});
