import assert from "node:assert/strict";
import { assertRefused, hold, load, role, user } from "../../tests/support/policies.ts";
import { decideRule, mayEver } from "./rules.ts";

const allows = (held, resource, verb, object) => decideRule(held, user(), resource, verb, object).allowed;
const rule = (resource, verb, where) => ({ rules: [{ resources: [resource], verbs: [verb], where }] });

Deno.test("read includes readnosecrets and auth_connector includes oidc, but not the other way", () => {
  assert.ok(allows(hold([{ allow: rule("auth_connector", "read") }]), "oidc", "readnosecrets"));
  const narrow = hold([{ allow: rule("oidc", "readnosecrets") }]);
  assert.ok(!allows(narrow, "oidc", "read"));
  assert.ok(!allows(narrow, "auth_connector", "readnosecrets"));
  assert.ok(!allows(narrow, "*", "*"));
});

Deno.test("any role implies reading live sessions, unless one denies it", () => {
  assert.ok(allows(hold([{}]), "ssh_session", "list"));
  assert.ok(!allows([], "ssh_session", "list"));
  assert.ok(!allows(hold([{ deny: rule("ssh_session", "*") }]), "ssh_session", "list"));
});

Deno.test("a where that fails grants nothing, leaves other rules their say, and denies in a deny", () => {
  const failing = rule("lock", "read", '!(lock.name == "x")');
  assert.ok(!allows(hold([{ allow: failing }]), "lock", "read"));
  assert.ok(allows(hold([{ allow: failing }, { allow: rule("lock", "read") }]), "lock", "read"));
  const decision = decideRule(hold([{ allow: rule("*", "*") }, { deny: failing }]), user(), "lock", "read", {});
  assert.deepEqual([decision.allowed, decision.roles, decision.at.field], [false, ["role-1"], "spec.deny.rules[0]"]);
  assert.match(decision.reason, /no field "name"/);
});

Deno.test("mayEver() looks past where, but not past an outright deny", () => {
  const own = { allow: rule("session", "list", "false") };
  assert.ok(mayEver(hold([own, { deny: rule("session", "list", "true") }]), "session", "list"));
  assert.ok(!mayEver(hold([own, { deny: rule("*", "list") }]), "session", "list"));
  assert.ok(!mayEver(hold([own]), "event", "list"));
});

Deno.test("a rule needs resources and verbs, and an unknown verb is a warning", () => {
  assertRefused(role({ deny: { rules: [{ resources: ["role"] }] } }), "spec.deny.rules[0].verbs", /needs verbs/);
  assert.match(load(role({ deny: rule("role", "get") })).warnings[0].message, /Did you mean "read"/);
});
