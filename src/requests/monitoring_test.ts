import assert from "node:assert/strict";
import { cluster, kubeRole, monitoringRule, person, role, worldOf } from "../../tests/support/request_world.ts";
import { noticesBetween } from "./notice.ts";
import { SYSTEM_REVIEWER } from "./people.ts";

const ON_CALL = 'contains(user.traits["duty"], "on-call")';
const worldWith = (...rules) =>
  worldOf(
    cluster("prod", { env: "prod", tier: "gold" }),
    cluster("prod-2", { env: "prod", tier: "tin" }),
    kubeRole("operator"),
    role("one", { request: { roles: ["operator"], search_as_roles: ["operator"] } }),
    role("two", { request: { roles: ["operator"], thresholds: [{ approve: 2, deny: 1 }] } }),
    role("checker", { review_requests: { roles: ["operator"] } }),
    ...rules,
  );
const approveOnCall = monitoringRule("on-call", ON_CALL, { decision: "APPROVED" });
const onCall = (roleName) => person("ana", [roleName], { duty: ["on-call"] });
const OPERATOR = { roles: ["operator"] };

Deno.test("a matching rule submits one ordinary review, so thresholds still apply", () => {
  const { create, review } = worldWith(approveOnCall, monitoringRule("again", ON_CALL, { decision: "APPROVED" }));
  assert.equal(create(person("ana", ["one"]), OPERATOR).state, "PENDING");
  assert.equal(create(onCall("one"), OPERATOR).state, "APPROVED");
  const halfway = create(onCall("two"), OPERATOR);
  assert.deepEqual([halfway.state, halfway.reviews.map(({ author }) => author)], ["PENDING", [SYSTEM_REVIEWER]]);
  assert.equal(review(halfway, person("rae", ["checker"]), { state: "APPROVED" }).state, "APPROVED");
});

Deno.test("a denying rule beats an approving one", () => {
  const silent = monitoringRule("silent", 'access_request.spec.request_reason == ""', { decision: "DENIED" });
  const { state, resolveReason } = worldWith(approveOnCall, silent).create(onCall("one"), OPERATOR);
  assert.deepEqual([state, resolveReason], ["DENIED", 'Automatically denied by the rule "silent"']);
});

Deno.test("a denying rule that fails to evaluate leaves the request to people", () => {
  const condition = 'contains(email.local(access_request.spec.request_reason), "eve")';
  const { create } = worldWith(approveOnCall, monitoringRule("fragile", condition, { decision: "DENIED" }));
  assert.equal(create(onCall("one"), { ...OPERATOR, reason: "rae@example.com" }).state, "APPROVED");
  assert.equal(create(onCall("one"), { ...OPERATOR, reason: "no address" }).state, "PENDING");
});

Deno.test("a condition sees only the labels that all requested resources share", () => {
  const condition = 'access_request.spec.resource_labels_intersection["tier"].contains("tin")';
  const { create } = worldWith(monitoringRule("tin", condition, { decision: "APPROVED" }));
  const stateOf = (...resources) => create(person("ana", ["one"]), { resources }).state;
  assert.equal(stateOf("/main/namespace/prod-2/shop"), "APPROVED");
  assert.equal(stateOf("/main/namespace/prod-2/shop", "/main/namespace/prod/shop"), "PENDING");
  assert.equal(create(person("ana", ["one"]), OPERATOR).state, "PENDING");
});

Deno.test("an integration gets one notice for all its rules, and then the outcome", () => {
  const notify = (name, ...recipients) => monitoringRule(name, ON_CALL, { notification: { name: "ops", recipients } });
  const { create } = worldWith(notify("first", "sre"), notify("second", "dba", "sre"), approveOnCall);
  const notices = noticesBetween(undefined, create(onCall("one"), OPERATOR));
  assert.deepEqual(notices.map(({ integration, payload }) => [integration, payload.event, payload.recipients]), [
    ["ops", "access_request.created", ["dba", "sre"]],
    ["ops", "access_request.approved", ["dba", "sre"]],
  ]);
  assert.deepEqual(noticesBetween(undefined, create(person("ben", ["one"]), OPERATOR)), []);
});
