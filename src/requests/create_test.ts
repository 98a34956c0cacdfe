import assert from "node:assert/strict";
import { assertRefused, cluster, kubeRole, NOW, person, role, worldOf } from "../../tests/support/request_world.ts";
import { DAY, HOUR, MINUTE } from "../policy/duration.ts";
import { jsonBytes } from "./limits.ts";
import { stateAt } from "./model.ts";
import { openedBy } from "./opens.ts";
import { requesterOf } from "./requestable.ts";
import { promptsFor } from "./terms.ts";

const DOCUMENTS = [
  cluster("prod"),
  cluster("prod-eu", { env: "prod", region: "eu" }, { site: "eu" }),
  cluster("vault"),
  kubeRole("operator", undefined, { options: { max_session_ttl: "15m" } }),
  kubeRole("tenant", [{ kind: "pod", namespace: "{{external.team}}", name: "*", verbs: ["get"] }]),
  role("sealed"),
  role("asker", { request: { roles: ["operator", "tenant"], search_as_roles: ["operator"] } }),
  role("for-days", { request: { roles: ["operator"], max_duration: "10d" } }),
  role("explains", { request: { roles: ["tenant"], reason: { mode: "required", prompt: "Which ticket?" } } }),
  role("prompted", {}, { options: { request_prompt: "Be brief" } }),
  role("not-in-eu", {}, { deny: { kubernetes_labels: { region: "eu" } } }),
];
const { bundle, create } = worldOf(...DOCUMENTS);
const ana = person("ana", ["asker"], { team: ["shop"], email: ["ana@example.com"] });

Deno.test("createRequest() gives plain JSON that survives storing unchanged", () => {
  const request = create(ana, { roles: ["tenant", "operator", "tenant"], reason: "Ticket 1" });
  assert.deepEqual(JSON.parse(JSON.stringify(request)), request);
  assert.deepEqual(request.roles, ["operator", "tenant"]);
});

Deno.test("createRequest() refuses an unknown role in the same words as a forbidden one", () => {
  for (const name of ["sealed", "absent"]) {
    assertRefused(() => create(ana, { roles: [name] }), "refused", `User "ana" cannot request role "${name}"`);
  }
  assertRefused(() => create(ana, { roles: ["operater"] }), "refused", /Did you mean "operator"\?$/);
  assertRefused(() => create(ana, { roles: ["*", "tenant"] }), "refused", /cannot request role "\*"/);
  assertRefused(() => create(ana, {}), "invalid", "A request must name roles or resources");
});

Deno.test("createRequest() refuses an unknown site or cluster in the same words as a forbidden cluster", () => {
  for (const id of ["/main/kube_cluster/vault", "/main/kube_cluster/absent", "/eu/kube_cluster/prod"]) {
    const refusal = `Cannot request "${id}": none of your search roles reaches it`;
    assertRefused(() => create(ana, { resources: [id] }), "refused", refusal);
  }
  assert.deepEqual(create(ana, { resources: ["/eu/kube_cluster/prod-eu"] }).roles, ["operator"]);
});

Deno.test("createRequest() drops a resource that is repeated in its other spelling", () => {
  const resources = ["/main/deployment/prod/shop/web", "/main/kube:ns:deployments.apps/prod/shop/web"];
  assert.deepEqual(create(ana, { resources }).resources, [resources[0]]);
});

Deno.test("createRequest() takes only search roles beside resources", () => {
  const resources = ["/main/pod/prod/shop/web"];
  assert.deepEqual(create(ana, { resources, roles: ["operator"] }).roles, ["operator"]);
  assertRefused(() => create(ana, { resources, roles: ["tenant"] }), "refused", /"tenant": it is not a search role/);
});

Deno.test("createRequest() counts its limits in bytes", () => {
  assert.equal(create(ana, { roles: ["tenant"], reason: "é".repeat(2048) }).reason.length, 2048);
  assertRefused(() => create(ana, { roles: ["tenant"], reason: "é".repeat(2049) }), "invalid", /4098 bytes.* 4096$/);
  const pods = (count) => Array.from({ length: count }, (_, index) => `/main/pod/prod/shop/web-${1000 + index}`);
  assert.equal(create(ana, { resources: pods(73) }).resources.length, 73);
  assertRefused(() => create(ana, { resources: pods(74) }), "invalid", /resource IDs are too long.* 2048$/);
  assertRefused(() => create(ana, { resources: pods(301) }), "invalid", /at most 300/);
});

Deno.test("createRequest() fits a wildcard request for a thousand roles, and refuses what the store cannot hold", () => {
  const many = (width) => Array.from({ length: 1000 }, (_, index) => role(`t-${String(index).padStart(width, "0")}`));
  const ask = (width) =>
    worldOf(...many(width), role("any", { request: { roles: ["t-*"] } })).create(person("ana", ["any"]), {
      roles: ["*"],
    });
  assert.ok(jsonBytes(ask(10)) < 40 * 1024);
  assertRefused(() => ask(40), "invalid", /too large to store.*fewer roles/);
});

Deno.test("a pending request outlives a short max_session_ttl when max_duration allows", () => {
  const short = create(ana, { roles: ["operator"] });
  const long = create(person("ben", ["for-days"]), { roles: ["operator"] });
  assert.deepEqual([stateAt(short, NOW + 15 * MINUTE - 1), stateAt(short, NOW + 15 * MINUTE)], ["PENDING", "EXPIRED"]);
  assert.deepEqual([long.reviewBy - NOW, long.ends - NOW], [7 * DAY, 10 * DAY]);
});

Deno.test("createRequest() bounds the wait for review and the start time", () => {
  const ask = (times) => create(person("ben", ["for-days"]), { roles: ["operator"], ...times });
  assert.equal(ask({ requestTtl: HOUR }).reviewBy, NOW + HOUR);
  assertRefused(() => ask({ requestTtl: 8 * DAY }), "invalid", "request_ttl is 8d, and the limit is 7d");
  assertRefused(() => ask({ requestTtl: 2 * HOUR, maxDuration: HOUR }), "invalid", /the limit is 1h$/);
  assertRefused(() => ask({ maxDuration: 0 }), "invalid", "max_duration must be longer than zero");
  assert.equal(ask({ starts: NOW + 7 * DAY }).ends, NOW + 10 * DAY);
  assertRefused(() => ask({ starts: NOW - 1 }), "invalid", /not be before the request was created/);
  assertRefused(() => ask({ starts: NOW + 7 * DAY + 1 }), "invalid", /at most 7d after/);
  assertRefused(() => ask({ starts: NOW + HOUR, maxDuration: HOUR }), "invalid", /be before access ends/);
});

Deno.test("promptsFor() shows a role's prompt only with the roles that it permits", () => {
  const requester = requesterOf(bundle, person("cai", ["asker", "explains", "prompted"]));
  assert.deepEqual(promptsFor(requester, ["operator"]), ["Be brief"]);
  assert.deepEqual(promptsFor(requester, ["operator", "tenant"]), ["Be brief", "Which ticket?"]);
});

Deno.test("openedBy() leaves out rules that a request's resources cannot meet", () => {
  const entries = ["pod", "secret", "kube_node"].map((kind) => ({ kind, namespace: "*", name: "*", verbs: ["get"] }));
  const seeker = role("seeker", { request: { search_as_roles: ["mixed"] } });
  const world = worldOf(cluster("prod"), kubeRole("mixed", entries), seeker);
  const kindsOpenedBy = (id) =>
    openedBy(world.create(person("ana", ["seeker"]), { resources: [id] }), world.bundle)[0].rules.map(({ kind }) =>
      kind
    );
  assert.deepEqual(kindsOpenedBy("/main/pod/prod/shop/web"), ["pods"]);
  assert.deepEqual(kindsOpenedBy("/main/kube_cluster/prod"), ["pods", "secrets", "nodes"]);
});

Deno.test("a request keeps only the traits that its roles read, and shows what they open", () => {
  const request = create({ ...ana, roles: ["asker", "not-in-eu"] }, { roles: ["tenant"] });
  assert.deepEqual(request.requester.traits, [["team", ["shop"]]]);
  const [opened] = openedBy(request, bundle);
  assert.deepEqual([opened.clusters, opened.groups], [["prod"], ["tenant"]]);
  assert.deepEqual(opened.rules, [{ kind: "pods", group: "", namespace: "shop", name: "*", verbs: ["get"] }]);
});
