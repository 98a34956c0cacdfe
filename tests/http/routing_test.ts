import assert from "node:assert/strict";
import { sharedGateway } from "../support/gateway.ts";
import { answerJson, cluster, connector, entry, pod, podList, role, user, yamlOf } from "../support/kube_fixtures.ts";
import { routeOf } from "../support/kubeconfig.ts";
import { kubectlTest } from "../support/process.ts";
import { LISTENER } from "../support/site.ts";

const ARN = "arn:aws:eks:eu-west-1:123456789012:cluster/shop";
const gateway = sharedGateway({
  policies: yamlOf(
    role("dev", {
      allow: {
        kubernetes_labels: { env: "staging" },
        kubernetes_groups: ["developers"],
        kubernetes_resources: [entry("pods", "shop", "*")],
      },
    }),
    user("ana", "dev"),
    connector(),
    cluster("staging", { env: "staging" }),
    cluster(ARN, { env: "staging" }, { origin: "staging" }),
    cluster("far", { env: "staging" }, { origin: "staging", site: "east" }),
    cluster("prod", { env: "prod" }),
  ),
});
const PODS = "/api/v1/namespaces/shop/pods";

Deno.test("a route's rest reaches the origin byte for byte", async () => {
  const token = await gateway.token("ana");
  const rest = `${PODS}/%77eb%3A1/log?container=a%2Fb&x=%7e+y`;
  for (const h2 of [false, true]) {
    for (const name of ["staging", ARN]) {
      assert.equal((await gateway.kube(name, `GET ${rest}`, { token, h2 })).status, 200);
      assert.equal(gateway.origin.last.target, rest);
    }
  }
  await gateway.request("GET", `${gateway.route("staging")}?timeout=1s`, { token });
  assert.equal(gateway.origin.last.target, "/?timeout=1s");
});

Deno.test("an unknown cluster, a forbidden one and one at another site get the same answer", async () => {
  const token = await gateway.token("ana");
  for (const [method, path] of [["GET", "/version"], ["GET", PODS], ["POST", PODS], ["DELETE", PODS]]) {
    const answers = [];
    for (const name of ["prod", "nope", "far"]) {
      const { status, text } = await gateway.kube(name, `${method} ${path}`, { token });
      answers.push([status, text.replace(name, "NAME")]);
    }
    assert.deepEqual(JSON.parse(answers[0][1]), {
      kind: "Status",
      apiVersion: "v1",
      metadata: {},
      status: "Failure",
      message: 'kubernetes cluster "NAME" not found',
      reason: "Forbidden",
      code: 403,
    });
    assert.deepEqual(answers, [answers[0], answers[0], answers[0]]);
  }
  assert.equal(gateway.origin.requests.length, 0);
  assert.equal((await gateway.request("GET", `${routeOf("far", "east")}/version`, { token })).status, 200);
});

Deno.test("a path that could be read two ways is a 400, and is never forwarded", async () => {
  const token = await gateway.token("ana");
  const prefix = gateway.route("staging");
  const targets = [
    `${prefix}${PODS}/web%2Fexec`,
    `${prefix}${PODS}/%252e`,
    `${prefix}/api/v1/namespaces//pods`,
    `${prefix}${PODS}?watch=1;a=b`,
    `${prefix}${prefix}/version`,
    "/v1/teleport/bWFpbg==/c3RhZ2luZw/version",
    "/v1/teleport/bWFpbg",
    `${prefix}${PODS}/../secrets`,
    `${prefix}${PODS}/%2e%2E/secrets`,
    `${prefix}${PODS}\\web`,
  ];
  for (const target of targets) {
    for (const h2 of LISTENER === "node" ? [false, true] : [false]) {
      const { status, json } = await gateway.request("GET", target, { token, h2 });
      assert.deepEqual([target, status, json.reason], [target, 400, "BadRequest"]);
    }
  }
  assert.equal(gateway.origin.requests.length, 0);
});

Deno.test("a pinned token reaches only its cluster, and needs no prefix", async () => {
  const token = await gateway.token("ana", { cluster: "staging" });
  assert.equal((await gateway.request("GET", PODS, { token })).status, 200);
  for (const name of [ARN, "nope"]) {
    const { status, json } = await gateway.kube(name, `GET ${PODS}`, { token });
    assert.deepEqual([status, json.message], [403, 'your token is only for the cluster "staging"']);
  }
  const otherSite = await gateway.issuer.token({ sub: "bo", groups: "dev", site: "east" });
  assert.equal((await gateway.kube("staging", `GET ${PODS}`, { token: otherSite })).status, 403);
  assert.equal((await gateway.request("GET", PODS, { token: await gateway.token("ana") })).status, 404);
});

Deno.test("only a missing or bad token is a 401, and it is answered before the path is looked at", async () => {
  const good = await gateway.token("ana");
  for (const options of [{}, { token: "junk" }, { headers: { authorization: "Basic YTpi" } }]) {
    const { status, json } = await gateway.kube("staging", "GET /api//v1", options);
    assert.deepEqual([status, json.reason], [401, "Unauthorized"]);
  }
  const twice = { authorization: [`Bearer ${good}`, "Bearer other"] };
  assert.equal((await gateway.kube("staging", "GET /version", { headers: twice })).status, 401);
  const roleless = await gateway.issuer.token({ sub: "nobody" });
  assert.equal((await gateway.kube("staging", "GET /version", { token: roleless })).status, 403);
  assert.equal((await gateway.kube("staging", `OPTIONS ${PODS}`, { token: good })).status, 405);
});

Deno.test("every authenticated request leaves one event, and none holds the token or the query", async () => {
  const token = await gateway.issuer.token({ sub: "audited", groups: ["dev"] });
  await gateway.kube("staging", `GET ${PODS}?fieldSelector=metadata.name%3Dweb-1&key=hush`, { token });
  const auditId = gateway.origin.last.values("audit-id")[0];
  await gateway.kube("staging", "DELETE /api/v1/nodes/one", { token });
  await gateway.kube("staging", "GET /api//v1", { token });
  await gateway.context.store.audit.flush();
  const { items } = await gateway.context.store.audit.query({ user: "audited", event: "kube.request" });
  assert.deepEqual(items.map((event) => [event.verb, event.allow, event.response_code, event.resource_name]), [
    ["", false, 400, undefined],
    ["delete", false, 403, "one"],
    ["list", true, 200, "web-1"],
  ]);
  const { kubernetes_cluster, request_path, kubernetes_user, kubernetes_groups, roles, bundle, request_id } = items[2];
  assert.deepEqual(
    [kubernetes_cluster, request_path, kubernetes_user, kubernetes_groups, roles, bundle, request_id],
    ["staging", PODS, "audited", ["developers"], ["dev"], 1, auditId],
  );
  const everything = JSON.stringify([await gateway.context.store.audit.query({ limit: 500 }), gateway.logs]);
  assert.ok(!everything.includes(token.split(".")[2]) && !everything.includes("hush"));
});

kubectlTest("kubectl prints why a cluster is refused, on a cold discovery cache too", async () => {
  const token = await gateway.token("ana");
  const refused = await gateway.kubectl(token, "prod", ["get", "pods"]);
  assert.equal(refused.code, 1);
  assert.match(refused.stderr, /Error from server \(Forbidden\): kubernetes cluster "prod" not found/);

  gateway.origin.handler = (request, response) => {
    const resources = [{ name: "pods", kind: "Pod", namespaced: true, singularName: "pod", verbs: ["list"] }];
    const bodies = {
      "/api": { kind: "APIVersions", versions: ["v1"] },
      "/apis": { kind: "APIGroupList", apiVersion: "v1", groups: [] },
      "/api/v1": { kind: "APIResourceList", groupVersion: "v1", resources },
    };
    answerJson(bodies[request.url.split("?")[0]] ?? podList(pod("shop", "web-1", { apiVersion: "v1" })))(
      request,
      response,
    );
  };
  assert.equal(
    (await gateway.kubectl(token, "staging", ["get", "pods", "-n", "shop", "-o", "name"])).stdout,
    "pod/web-1\n",
  );
  const elsewhere = await gateway.kubectl(token, "staging", ["get", "pods", "-n", "billing"]);
  assert.match(elsewhere.stderr, /User "ana" cannot list resource "pods" in API group "" in the namespace "billing"/);
});
