import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cluster, kubeRole, monitoringRule, NOW, person, role, worldOf } from "../../tests/support/request_world.ts";
import { accessOf } from "../kube/access.ts";
import { readRequest } from "../kube/request.ts";
import { shellQuote } from "./command.ts";
import { suggestRequest } from "./suggest.ts";

const pods = (namespace, name, ...verbs) => [{ kind: "pod", namespace, name, verbs }];
const seeker = (name, request) => role(name, { request: { search_as_roles: ["admin"], ...request } });
const { bundle } = worldOf(
  cluster("prod"),
  cluster("vault"),
  kubeRole("admin"),
  kubeRole("reader", pods("*", "*", "get", "list")),
  kubeRole("web", pods("shop", "web-*", "get", "list")),
  kubeRole("as-alice", undefined, { allow: { kubernetes_users: ["alice"] } }),
  kubeRole("as-bob", undefined, { allow: { kubernetes_users: ["bob"] } }),
  kubeRole("frozen"),
  seeker("seeker"),
  seeker("spaces-only", { kubernetes_resources: [{ kind: "namespace" }] }),
  seeker("explains", { reason: { mode: "required" } }),
  seeker("web-seeker", { search_as_roles: ["web"], kubernetes_resources: [{ kind: "pod" }] }),
  seeker("two-faced", { search_as_roles: ["as-alice", "as-bob"] }),
  role("asker", { request: { roles: ["admin", "reader"] } }),
  role("frozen-asker", { request: { roles: ["frozen"] } }),
  role("whole-only", {}, { deny: { request: { kubernetes_resources: [{ kind: "*" }] } } }),
  role("no-pods", {}, { deny: { kubernetes_resources: pods("*", "*", "*") } }),
  role("no-prod", {}, { deny: { kubernetes_labels: { env: "prod" } } }),
  monitoringRule("freeze", 'contains(access_request.spec.roles, "frozen")', { decision: "DENIED" }),
);
const POD = "GET /api/v1/namespaces/shop/pods/web-1";

function suggest(roles, line, { clusterName = "prod", choice } = {}) {
  const [access, request] = [accessOf(bundle, person("ana", roles)), readRequest(...line.split(" "))];
  const command = suggestRequest({ bundle, access, site: "main", clusterName, request, choice, now: NOW });
  return command?.replace(/^postern request create /, "");
}

Deno.test("suggestRequest() names the object, then its namespace, then the cluster, as the roles allow", () => {
  assert.equal(suggest(["seeker", "asker"], POD), "--resource /main/pod/prod/shop/web-1");
  assert.equal(suggest(["spaces-only"], POD), "--resource /main/namespace/prod/shop");
  assert.equal(suggest(["seeker", "whole-only"], POD), "--resource /main/kube_cluster/prod");
});

Deno.test("suggestRequest() spells collections, cluster-wide objects and custom resources", () => {
  for (
    const [path, id] of [
      ["/api/v1/namespaces/shop/pods", "'/main/pod/prod/shop/*'"],
      ["/api/v1/pods", "'/main/pod/prod/*/*'"],
      ["/api/v1/nodes/n1", "/main/kube_node/prod/n1"],
      ["/apis/example.org/v1/namespaces/shop/widgets/w", "/main/kube:ns:widgets.example.org/prod/shop/w"],
      ["/apis/example.org/v1/widgets", "/main/kube_cluster/prod"],
      ["/api", "/main/kube_cluster/prod"],
    ]
  ) assert.equal(suggest(["seeker"], `GET ${path}`), `--resource ${id}`);
});

Deno.test("suggestRequest() asks for the part that a narrow search role reaches", () => {
  for (const path of ["/api/v1/namespaces/shop/pods", "/api/v1/pods", "/apis"]) {
    assert.equal(suggest(["web-seeker"], `GET ${path}`), "--resource '/main/pod/prod/shop/web-*'");
  }
});

Deno.test("suggestRequest() picks the narrowest role that has the verb", () => {
  assert.equal(suggest(["asker"], POD), "--roles reader");
  assert.equal(suggest(["asker"], "DELETE /api/v1/namespaces/shop/pods/web-1"), "--roles admin");
});

Deno.test("suggestRequest() adds a placeholder where a reason is required", () => {
  assert.equal(suggest(["explains"], POD), "--resource /main/pod/prod/shop/web-1 --reason '<why you need this>'");
});

Deno.test("suggestRequest() names one search role when together they would leave the Kubernetes user open", () => {
  assert.equal(suggest(["two-faced"], POD), "--roles as-alice --resource /main/pod/prod/shop/web-1");
  assert.equal(suggest(["two-faced"], POD, { choice: { user: "bob" } }), "--resource /main/pod/prod/shop/web-1");
});

Deno.test("suggestRequest() says nothing when no request would help", () => {
  assert.equal(suggest([], POD), undefined);
  assert.equal(suggest(["seeker", "asker", "no-pods"], POD), undefined);
  assert.equal(suggest(["seeker", "asker", "no-prod"], "GET /api"), undefined);
  assert.equal(suggest(["web-seeker"], "DELETE /api/v1/namespaces/shop/pods/web-1"), undefined);
  assert.equal(suggest(["seeker"], POD, { choice: { user: "root" } }), undefined);
  assert.equal(suggest(["frozen-asker"], POD), undefined);
});

Deno.test("suggestRequest() treats a forbidden cluster as an unknown one", () => {
  for (const clusterName of ["vault", "absent"]) {
    for (const line of [POD, "GET /api"]) assert.equal(suggest(["seeker", "asker"], line, { clusterName }), undefined);
  }
});

Deno.test("suggestRequest() does not turn an object's name into a glob", () => {
  assert.equal(suggest(["seeker"], "GET /api/v1/namespaces/shop/pods/a*"), "--resource /main/namespace/prod/shop");
});

Deno.test("shellQuote() gives words that a shell reads back unchanged", () => {
  const words = ["plain/a.b", "", "a b", "it's", "$HOME", "`echo x`", "*", "~", "a;b", "<x>", "=x", "#", "\\", "é!"];
  const { stdout } = spawnSync("sh", ["-c", `printf '%s\\n' ${words.map(shellQuote).join(" ")}`], { encoding: "utf8" });
  assert.deepEqual(stdout.split("\n").slice(0, -1), words);
});
