import assert from "node:assert/strict";
import { assertRefused, load } from "../../tests/support/policies.ts";
import { questionSchema } from "./policy_test_schema.ts";

const test = (item, users = { ana: { roles: ["access"] } }) => ({
  kind: "policy_test",
  version: "v1",
  metadata: { name: "suite" },
  spec: { users, cases: [{ name: "case", user: "ana", expect: { allow: true }, ...item }] },
});
const APP = { app: { labels: {} } };
const request = (fields) => ({ request: { roles: ["editor"], ...fields } });

Deno.test("a then case is asked as the requester and has its own place", () => {
  const [{ cases }] =
    load(test(request({ max_duration: "90m", then: [{ name: "after", ...APP, expect: { allow: "no" } }] }))).tests;
  const { max_duration, then: [after] } = cases[0].request;
  assert.deepEqual([max_duration, after.user, after.expect], [5_400_000, "ana", { allow: false }]);
  assert.equal(after.at.field, "spec.cases[0].request.then[0]");
});

Deno.test("a test that is misspelt or checks nothing does not load", () => {
  const faults = [
    [{ ...APP, expect: {} }, "expect", /checks nothing/],
    [{ ...APP, expect: { allow: null } }, "expect", /checks nothing/],
    [{ expect: { options: {} } }, "expect.options", /checks nothing/],
    [{ ...APP, expect: { alow: true } }, "expect.alow", /Did you mean "allow"/],
    [{ ...APP, expect: { items: [] } }, "expect.items", /cannot expect "items"/],
    [{}, "expect.allow", /no question cannot expect/],
    [{ ...APP, db: {} }, "db", /one question/],
    [{ app: { login: "root" } }, "app.login", /unknown field/],
    [{ ...APP, user: "anna" }, "user", /Did you mean "ana"/],
    [{ ...APP, user: undefined }, "user", /required/],
    [{ kube: { cluster: "a", request: "/api" } }, "kube.request", /a method and a path/],
    [request({ reviews: [{ by: "ben", state: "APPROVED" }] }), "request.reviews[0].by", /no user "ben"/],
    [request({ then: [{ name: "x", user: "ana", expect: { roles: [] } }] }), "request.then[0].user", /takes no user/],
  ];
  for (const [item, field, message] of faults) assertRefused(test(item), `spec.cases[0].${field}`, message);
  assertRefused(test(APP, { ana: { roles: ["acess"] } }), "spec.users.ana.roles[0]", /Did you mean "access"/);
  assertRefused(test(APP, { ana: { connector: "corp" } }), "spec.users.ana.connector", /no oidc connector/);
});

Deno.test("questionSchema takes one question, with any label key", () => {
  const { node } = questionSchema.parse(JSON.parse('{"node": {"labels": {"__proto__": "a", "n": 1}}}'));
  assert.deepEqual([...node.labels], [["__proto__", "a"], ["n", "1"]]);
  assert.ok(!questionSchema.safeParse({ app: {}, db: {} }).success);
  assert.ok(!questionSchema.safeParse({ request: { then: [] } }).success);
});
