import assert from "node:assert/strict";
import { cluster, oidc, pods, role, textOf, user } from "../support/documents.ts";
import { sharedGateway } from "../support/gateway.ts";

const everywhere = { kubernetes_labels: { "*": "*" }, kubernetes_groups: ["admins"] };
const gw = sharedGateway({
  policies: textOf(
    role("dev", {
      allow: {
        kubernetes_labels: { env: "lab" },
        kubernetes_groups: ["devs"],
        kubernetes_resources: [pods({ name: "web-*" })],
        node_labels: { env: "lab" },
        logins: ["dev"],
        request: { roles: ["boss"], search_as_roles: ["lab-boss"] },
      },
      deny: { kubernetes_labels: { env: "vault" } },
    }),
    role("boss", { allow: { ...everywhere, app_labels: { "*": "*" } } }),
    role("lab-boss", { allow: { ...everywhere, kubernetes_labels: { env: "lab" } } }),
    role("careful", { options: { require_session_mfa: true }, allow: everywhere }),
    role("reader", { allow: { rules: [{ resources: ["role", "user"], verbs: ["read"] }] } }),
    role("half-reader", { allow: { rules: [{ resources: ["user"], verbs: ["read"] }] } }),
    role("admin", { allow: { ...everywhere, rules: [{ resources: ["*"], verbs: ["*"] }] } }),
    ...["lab", "prod", "vault"].map((name) => cluster(name, { env: name })),
    ...["ana", "ben", "cai"].map((name) => user(name, ["dev"])),
    ...["admin", "reader", "half-reader", "careful"].map((name) => user(name, [name])),
    oidc("test", { claim: "groups", value: "devs", roles: ["dev"] }),
  ),
});

const POD = "/api/v1/namespaces/shop/pods/web-1";
const kube = (cluster, request = `GET ${POD}`, more = {}) => ({ kube: { cluster, request, ...more } });
const post = async (name, path, json) => gw.request("POST", path, { token: await gw.token(name), json });

async function check(name, question) {
  const { status, json } = await post(name, "/v1/check", question);
  assert.equal(status, 200, JSON.stringify(json));
  return json;
}

async function whileLocked(target, action) {
  const { json: { id } } = await post("admin", "/v1/admin/locks", { target, message: "under review" });
  try {
    await action();
  } finally {
    await gw.request("DELETE", `/v1/admin/locks/${id}`, { token: await gw.token("admin") });
  }
}

Deno.test("POST /v1/check answers with the keys of the question, the rule and the bundle, and asks no cluster", async () => {
  const { trace, reason, ...answer } = await check(
    "ana",
    kube("lab", "GET /api/v1/pods", { items: ["shop/web-1", "shop/db-0"] }),
  );
  assert.deepEqual(answer, {
    allow: true,
    kubernetes_user: "ana",
    kubernetes_groups: ["devs"],
    items: ["shop/web-1"],
    bundle: 1,
  });
  assert.match(reason, /"dev"/);
  assert.deepEqual(trace.map(({ role, effect, line, field }) => [role, effect, line, field]), [
    ["dev", "allow", 1, "spec.allow.kubernetes_resources[0]"],
  ]);
  assert.deepEqual(gw.origin.requests, []);
});

Deno.test("POST /v1/check answers every other kind of question, and stores no request", async () => {
  const node = (login) => ({ node: { labels: { env: "lab" }, login } });
  const questions = [node("dev"), node("root"), { db: {} }, { rule: { resource: "lock", verb: "list" } }, {
    request: { roles: ["boss"] },
  }];
  const answers = await Promise.all(questions.map((question) => check("ana", question)));
  assert.deepEqual(answers.map(({ allow }) => allow), [true, false, false, false, true]);
  const { roles, requestable_roles, options } = await check("ana", {});
  assert.deepEqual([roles, requestable_roles, options.max_session_ttl], [["dev"], ["boss"], "30h"]);
  assert.deepEqual((await gw.request("GET", "/v1/requests", { token: await gw.token("ana") })).json.items, []);
});

Deno.test("POST /v1/check agrees with the cluster route, also on a pinned token and a missing second factor", async () => {
  const tokens = [await gw.token("ana"), await gw.token("careful"), await gw.token("admin", { cluster: "prod" })];
  const statuses = [];
  for (const token of tokens) {
    for (
      const [cluster, line] of [["lab", `GET ${POD}`], ["lab", "DELETE /api/v1/nodes/a"], ["prod", "GET /version"]]
    ) {
      const real = await gw.kube(cluster, line, { token });
      const { json } = await gw.request("POST", "/v1/check", { token, json: kube(cluster, line) });
      assert.equal(json.allow, real.status === 200, `${cluster} ${line}`);
      if (!json.allow) assert.equal(real.json.message.split("\n")[0], json.error);
      statuses.push(real.status);
    }
  }
  assert.deepEqual(statuses, [200, 403, 403, 403, 403, 403, 403, 403, 200]);
});

Deno.test("POST /v1/check gives one answer for an unknown, an unmatched, a denied and a locked cluster", async () => {
  const askers = [["ana", {}], ["reader", { user: "ana" }]];
  const questions = [kube, (name) => ({ request: { resources: [`/main/namespace/${name}/shop`] } })];
  await whileLocked({ kube_cluster: "prod" }, async () => {
    for (const [caller, naming] of askers) {
      for (const question of questions) {
        const seen = async (name) =>
          JSON.stringify(await check(caller, { ...naming, ...question(name) })).replaceAll(name, "X");
        const unknown = await seen("nowhere");
        assert.match(unknown, /"allow":false/);
        for (const name of ["prod", "vault"]) assert.equal(await seen(name), unknown);
      }
    }
  });
});

Deno.test("POST /v1/check tells someone who reaches the cluster why another user does not", async () => {
  const { allow, trace } = await check("admin", { user: "ana", ...kube("vault") });
  assert.deepEqual([allow, trace[0].effect, trace[0].field], [false, "deny", "spec.deny.kubernetes_labels"]);
});

Deno.test("POST /v1/check names another user only for a reader of roles and users, and hides who exists", async () => {
  for (const caller of ["ana", "half-reader"]) {
    for (const user of ["ben", "nobody"]) assert.equal((await post(caller, "/v1/check", { user })).status, 403);
  }
  assert.deepEqual((await check("ana", { user: "ana" })).roles, ["dev"]);
  assert.deepEqual((await check("reader", { user: "ben" })).roles, ["dev"]);
  assert.equal((await post("reader", "/v1/check", { user: "nobody" })).status, 404);
});

Deno.test("POST /v1/check asks for an issuer's user with the claims of their last sign-in", async () => {
  const token = await gw.issuer.token({ sub: "zoe", groups: ["devs"] });
  assert.equal((await gw.kube("lab", `GET ${POD}`, { token })).status, 200);
  assert.equal((await check("reader", { user: "zoe", ...kube("lab") })).kubernetes_user, "zoe");
});

Deno.test("POST /v1/check honours a grant, and a lock on it, for the caller and for a named user", async () => {
  const verdicts = async () => {
    const asked = [kube("prod"), { app: {} }].flatMap((
      question,
    ) => [check("ben", question), check("reader", { user: "ben", ...question })]);
    return [...new Set((await Promise.all(asked)).map(({ allow }) => allow))];
  };
  const { json: { id } } = await post("ben", "/v1/requests", { roles: ["boss"] });
  assert.deepEqual(await verdicts(), [false]);
  await post("admin", `/v1/requests/${id}/resolve`, { state: "APPROVED" });
  assert.deepEqual(await verdicts(), [true]);
  assert.equal((await check("ben", kube("prod"))).trace.find(({ effect }) => effect === "allow").grant, id);
  await whileLocked({ access_request: id }, async () => assert.deepEqual(await verdicts(), [false]));
});

Deno.test("POST /v1/check honours locks on users and clusters", async () => {
  await whileLocked({ user: "cai" }, async () => {
    assert.equal((await post("cai", "/v1/check", kube("lab"))).status, 403);
    const { allow, reason } = await check("reader", { user: "cai", node: { labels: { env: "lab" } } });
    assert.equal(allow, false);
    assert.match(reason, /under review/);
  });
  await whileLocked(
    { kube_cluster: "lab" },
    async () => assert.match((await check("cai", kube("lab"))).error, /under review/),
  );
  assert.equal((await check("cai", kube("lab"))).allow, true);
});

Deno.test("POST /v1/check refuses what is not one question", async () => {
  for (
    const [body, message] of [
      [{ kubee: {} }, /kubee/],
      [{ ...kube("lab"), app: {} }, /only one/],
      [kube("lab", "get /api"), /HTTP method/],
      [{ request: { roles: ["boss"], reviews: [] } }, /reviews/],
    ]
  ) {
    const { status, text } = await post("ana", "/v1/check", body);
    assert.equal(status, 400);
    assert.match(text, message);
  }
  assert.equal((await gw.request("POST", "/v1/check", { json: {} })).status, 401);
});

Deno.test("postern policy explain asks the gateway when it is given no bundle", async () => {
  const args = ["policy", "explain", "--cluster", "lab", "--request", "GET /api/v1/namespaces/shop/pods/db-0"];
  const { code, stdout } = await gw.postern(await gw.token("ana"), args);
  assert.equal(code, 1);
  assert.match(stdout, /^REFUSED: pods "db-0" is forbidden[^]*does not cover the name "db-0"/);
});
