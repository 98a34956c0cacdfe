import assert from "node:assert/strict";
import { assertRefused, load, role, user } from "../../tests/support/policies.ts";

const compile = (spec, version) => load(role(spec, version)).roles.get("subject");
const NAMES = ["dba", "db-ro", "db-rw", "db-", "pay-live"];

function fitting(request, traits) {
  const matchers = compile({ allow: { request } }).allow.request.matchersFor(user(traits).traits);
  return NAMES.filter((name) => matchers.some((matcher) => matcher.matches(name)));
}

Deno.test("a role matcher is a name, a glob, an expression or a search between literal ends", () => {
  assert.deepEqual(fitting({ roles: ["dba", "^db-r[o]$"] }), ["dba", "db-ro"]);
  assert.deepEqual(fitting({ roles: ["db-*"] }), ["db-ro", "db-rw", "db-"]);
  assert.deepEqual(fitting({ roles: ['db-{{regexp.match("^r.{1}$")}}'] }), ["db-ro", "db-rw"]);
  assert.deepEqual(fitting({ roles: ['db-{{regexp.not_match("w")}}'] }), ["db-ro", "db-"]);
});

Deno.test("a name that a capture built is never a pattern", () => {
  const request = { claims_to_roles: [{ claim: "teams", value: "team-*", roles: ["$1", "${1}-live"] }] };
  assert.deepEqual(fitting(request, { teams: ["team-pay"] }), ["pay-live"]);
  assert.deepEqual(fitting(request, { teams: ["team-*", "team-^.*$", 'team-{{regexp.match(".")}}'] }), []);
});

Deno.test("both spellings of a kind list give a plural and a group", () => {
  const show = (kinds) => kinds.map(({ kind, group, written, name }) => [kind, group.text, written, name?.text]);
  const v7 = compile({
    options: { request_mode: { kubernetes_resources: [{ kind: "namespace", name: "tea-*" }] } },
    allow: { request: { kubernetes_resources: [{ kind: "deployment" }, { kind: "*" }] } },
  });
  assert.deepEqual(show(v7.requestMode), [["namespaces", "", "namespace", "tea-*"]]);
  assert.deepEqual(show(v7.allow.request.kinds), [["deployments", "apps", "deployment", undefined], [
    "*",
    "*",
    "*",
    undefined,
  ]]);
  const v8 = compile(
    { deny: { request: { kubernetes_resources: [{ kind: "widgets", api_group: "x.example" }] } } },
    "v8",
  );
  assert.deepEqual(show(v8.deny.request.kinds), [["widgets", "x.example", "widgets.x.example", undefined]]);
});

Deno.test("annotations take templates, and a key with no values is left out", () => {
  const { request } =
    compile({ allow: { request: { annotations: { a: ["x", "{{external.a}}"], b: ["{{external.b}}"] } } } }).allow;
  assert.deepEqual([...request.annotationsFor(user({ a: ["y", "x"] }))], [["a", ["x", "y"]]]);
});

Deno.test("faults in request blocks are refused at their field", () => {
  const mapping = (change) => ({ claims_to_roles: [{ claim: "a", value: "b", roles: ["c"], ...change }] });
  const faults = [
    ["deny", { reason: { mode: "required" } }, "reason", /belongs under allow/],
    ["allow", { max_duration: "14d1s" }, "max_duration", /above the limit/],
    ["allow", { thresholds: [{ approve: 1, filter: "request.reason" }] }, "thresholds[0].filter", /boolean/],
    ["deny", { search_as_roles: ["{{internal.logins}}"] }, "search_as_roles[0]", /use claims_to_roles/],
    ["deny", mapping({ value: "^($" }), "claims_to_roles[0].value", /invalid regular expression/],
    ["deny", mapping({ roles: ["$1-{{external.a}}"] }), "claims_to_roles[0].roles[0]", /invalid role matcher/],
    ["deny", mapping({ claim: undefined }), "claims_to_roles[0].claim", /required/],
    ["deny", { kubernetes_resources: [{ kind: "secrets" }] }, "kubernetes_resources[0].kind", /Did you mean "secret"/],
  ];
  for (const [side, request, field, message] of faults) {
    assertRefused(role({ [side]: { request } }), `spec.${side}.request.${field}`, message);
  }
});

Deno.test("a monitoring rule needs a sound condition and something to do", () => {
  const rule = (spec) => ({
    kind: "access_monitoring_rule",
    version: "v1",
    metadata: { name: "auto" },
    spec: { subjects: ["access_request"], condition: "true", ...spec },
  });
  const review = { automatic_review: { integration: "builtin", decision: "DENIED" } };
  assert.equal(load(rule({ ...review, desired_state: "reviewed" })).monitoringRules[0].decision, "DENIED");
  assertRefused(rule(review), "spec.desired_state", /needs desired_state/);
  assertRefused(rule({}), "spec", /needs notification or automatic_review/);
  assertRefused(
    rule({ notification: { name: "ops" }, condition: 'labels.a == ""' }),
    "spec.condition",
    /unknown variable/,
  );
});
