import assert from "node:assert/strict";
import { assertRefused, NOW, person, role, worldOf } from "../../tests/support/request_world.ts";
import { HOUR, MINUTE } from "../policy/duration.ts";
import { eventsBetween } from "./history.ts";
import { jsonBytes } from "./limits.ts";
import { grantOf, stateAt } from "./model.ts";
import { SYSTEM_REVIEWER } from "./people.ts";
import { expireRequest } from "./resolve.ts";

const asker = (name, thresholds) => role(name, { request: { roles: ["east", "west"], thresholds } });
const SHARED = [
  role("east"),
  role("west"),
  role("checker", { review_requests: { roles: ["*"] } }),
  role("admin", { rules: [{ resources: ["access_request"], verbs: ["*"] }] }),
];
const { create, review, resolve, revoke } = worldOf(
  ...SHARED,
  asker("one"),
  asker("two", [{ approve: 2, deny: 2 }]),
  asker("hundred", [{ approve: 100, deny: 100 }]),
  asker("senior", [{ filter: 'contains(reviewer.traits["level"], "senior")', approve: 1 }]),
  asker("fragile", [{ filter: 'contains(email.local(review.reason), "a")', approve: 1 }]),
);
const [rae, sam, tom] = ["rae", "sam", "tom"].map((name) => person(name, ["checker"]));
const root = person("root", ["admin"]);
const APPROVE = { state: "APPROVED" };
const DENY = { state: "DENIED" };
const pending = (roleName, ask) => create(person("ana@example.com", [roleName]), { roles: ["east", "west"], ...ask });

Deno.test("nobody reviews or resolves their own request, however the name is cased", () => {
  for (const name of ["ana@example.com", "Ana@Example.com", "ａna@example.com"]) {
    const self = person(name, ["checker", "admin"]);
    assertRefused(() => review(pending("one"), self, APPROVE), "refused", /it is their own$/);
    assertRefused(() => resolve(pending("one"), self, APPROVE), "refused", /it is their own$/);
  }
});

Deno.test("one person is counted once, however the name is cased", () => {
  const once = review(pending("two"), rae, APPROVE);
  assertRefused(() => review(once, { ...rae, name: "RAE" }, APPROVE), "wrong_state", /already reviewed/);
});

Deno.test("no person acts under the name of the automatic reviewer", () => {
  const impostor = person(SYSTEM_REVIEWER, ["one", "checker", "admin"]);
  assertRefused(() => create(impostor, { roles: ["east"] }), "refused", /is reserved/);
  assertRefused(() => review(pending("one"), impostor, APPROVE), "refused", /is reserved/);
  assertRefused(() => resolve(pending("one"), impostor, APPROVE), "refused", /is reserved/);
});

Deno.test("subsets of approvals intersect, and one that leaves nothing is refused", () => {
  const east = review(pending("two"), rae, { ...APPROVE, roles: ["east"] });
  assertRefused(() => review(east, sam, { ...APPROVE, roles: ["west"] }), "wrong_state", /left only "east"$/);
  assertRefused(() => review(east, sam, { ...DENY, roles: ["east"] }), "invalid", /A denial cannot name roles/);
  const approved = review(east, sam, { ...APPROVE, roles: ["east", "west"], reason: "fine" });
  assert.deepEqual([grantOf(approved).roles, approved.roles], [["east"], ["east", "west"]]);
  assert.equal(approved.resolveReason, "fine");
});

Deno.test("thresholds stay as they were at creation when the bundle changes", () => {
  const later = worldOf(...SHARED, asker("senior"));
  const junior = later.review(pending("senior"), rae, APPROVE);
  assert.equal(junior.state, "PENDING");
  assert.equal(later.review(junior, person("uma", ["checker"], { level: ["senior"] }), APPROVE).state, "APPROVED");
});

Deno.test("a filter that fails to evaluate refuses the review", () => {
  assertRefused(
    () => review(pending("fragile"), rae, { ...APPROVE, reason: "no address" }),
    "refused",
    /the filter .* failed/,
  );
});

Deno.test("the latest start time wins, and the end does not move", () => {
  const request = pending("two", { starts: NOW + HOUR });
  const first = review(request, rae, { ...APPROVE, starts: NOW + 3 * HOUR });
  const { starts, ends } = grantOf(review(first, sam, { ...APPROVE, starts: NOW + 2 * HOUR }));
  assert.deepEqual([starts, ends], [NOW + 2 * HOUR, request.ends]);
  assertRefused(() => review(request, rae, { ...APPROVE, starts: request.ends }), "invalid", /before access ends/);
});

Deno.test("a request past its deadline takes no decision, even before its expiry is written", () => {
  const request = pending("one", { requestTtl: MINUTE });
  assertRefused(() => review(request, rae, APPROVE, NOW + MINUTE), "wrong_state", /it is EXPIRED/);
  assertRefused(() => resolve(request, root, APPROVE, NOW + MINUTE), "wrong_state", /it is EXPIRED/);
  assert.equal(expireRequest(request, NOW + MINUTE - 1), undefined);
  assert.equal(expireRequest(request, NOW + HOUR).closed, NOW + MINUTE);
  assert.equal(stateAt(review(request, rae, APPROVE), NOW + HOUR), "APPROVED");
});

Deno.test("an admin skips thresholds, and a later denial ends the grant for good", () => {
  assertRefused(() => resolve(pending("two"), rae, APPROVE), "refused", /it takes update on access_request$/);
  const approved = resolve(pending("two"), root, { ...APPROVE, roles: ["west"] });
  assert.deepEqual(grantOf(approved).roles, ["west"]);
  const denied = resolve(approved, root, DENY);
  assert.deepEqual([denied.state, grantOf(denied)], ["DENIED", undefined]);
  assertRefused(() => resolve(denied, root, APPROVE), "wrong_state", /it is DENIED/);
});

Deno.test("the requester, reviewers and admins may revoke, and nobody else", () => {
  const approved = review(pending("one"), rae, APPROVE);
  for (const user of [person("ana@example.com", []), tom, root]) {
    assert.equal(grantOf(revoke(approved, user)), undefined);
  }
  assertRefused(() => revoke(approved, person("eve", ["one"])), "refused", /cannot revoke/);
  assertRefused(() => revoke(revoke(approved, tom), tom), "wrong_state", /it is REVOKED/);
});

Deno.test("a request that is full of reviews says so, and can still be approved and revoked", () => {
  let request = pending("hundred");
  const wordy = { ...APPROVE, reason: "x".repeat(4096) };
  assertRefused(
    () => {
      while (true) request = review(request, person(`reviewer-${request.reviews.length}`, ["checker"]), wordy);
    },
    "invalid",
    /too large to store.*shorter reason/,
  );
  const revoked = revoke(resolve(request, root, APPROVE), rae, "over");
  assert.ok(request.reviews.length >= 10 && jsonBytes(revoked) < 64 * 1024);
});

Deno.test("eventsBetween() reports each step once, and leaves out empty fields", () => {
  const created = pending("one");
  const approved = review(created, rae, { ...APPROVE, annotations: [["__proto__", ["x"]]] });
  const common = { cluster_name: "main", id: created.id, expires: "2030-01-02T06:00:00.000Z", max_duration: "30h" };
  assert.deepEqual(eventsBetween(undefined, created, "main"), [{
    event: "access_request.create",
    code: "T5000I",
    ...common,
    user: "ana@example.com",
    roles: ["east", "west"],
    state: "PENDING",
  }]);
  const [event, ...others] = eventsBetween(created, approved, "main");
  assert.deepEqual([event.code, event.reviewer, event.proposed_state, others], ["T5002I", "rae", "APPROVED", []]);
  assert.equal(JSON.stringify(event.annotations), '{"__proto__":["x"]}');
});
