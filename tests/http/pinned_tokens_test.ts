import assert from "node:assert/strict";
import { invoke } from "../../src/api/route.ts";
import { routes } from "../../src/api/routes.ts";
import { sharedGateway } from "../support/gateway.ts";
import { clientFor, REQUEST_POLICIES, signIn } from "../support/request_site.ts";
import { role, yamlOf } from "../support/request_world.ts";

const everything = role("everything", { rules: [{ resources: ["*"], verbs: ["*"] }] });
const gateway = sharedGateway({ policies: `${REQUEST_POLICIES}\n---\n${yamlOf([everything])}` });
const ROLES = ["everything", "operator", "asker", "checker"];
const OPEN_TO_PINNED = ["/v1/check", "/v1/clusters", "/v1/mfa-tokens", "/v1/whoami"];

async function pinnedTokens() {
  const fresh = await signIn(gateway, ROLES, { amr: ["otp"], auth_time: Math.floor(Date.now() / 1000) });
  return [
    await gateway.token("twin", { cluster: "prod" }),
    (await fresh.send("POST", "/v1/mfa-tokens", { cluster: "prod" })).json.token,
    (await signIn(gateway, ROLES, { kube_cluster: "prod" })).token,
    (await signIn(gateway, ROLES, { site: "main" })).token,
  ];
}

Deno.test("a pinned token opens no route but those that tell of itself, over HTTP or through invoke()", async () => {
  for (const token of await pinnedTokens()) {
    const caller = await gateway.context.gateway.authenticate(`Bearer ${token}`, "127.0.0.1");
    const [overHttp, invoked] = [[], []];
    for (const route of routes.filter(({ isPublic }) => !isPublic)) {
      const reply = await gateway.open(route.method, route.path.replace(/\{\w+\}/g, "1"), { token });
      reply.close();
      if (reply.status !== 403) overHttp.push(route.path);
      const outcome = await invoke(route, gateway.context, caller).catch((error) => error);
      if (outcome.code !== "pinned_token") invoked.push(route.path);
    }
    assert.deepEqual([overHttp.sort(), invoked.sort()], [OPEN_TO_PINNED, OPEN_TO_PINNED]);
  }
});

Deno.test("a pinned token checks its own access, and nobody else's", async () => {
  const question = { kube: { cluster: "prod", request: "GET /api/v1/namespaces/shop/pods/web-1" } };
  const free = await signIn(gateway, ROLES);
  assert.equal((await free.send("POST", "/v1/check", { user: "twin", ...question })).status, 200);
  const pinned = clientFor(gateway, "", (await pinnedTokens())[1]);
  assert.equal((await pinned.send("POST", "/v1/check", question)).json.allow, true);
  const { status, json } = await pinned.send("POST", "/v1/check", { user: "twin", ...question });
  assert.deepEqual([status, json.error?.code], [403, "pinned_token"]);
});

Deno.test("a pinned token is not told to request roles at sign-in", async () => {
  const modeFor = async (claims) =>
    (await (await signIn(gateway, ["asker", "signs-in"], claims)).get("/v1/whoami")).request_access;
  assert.deepEqual([await modeFor({}), await modeFor({ kube_cluster: "prod" })], ["always", "optional"]);
});
