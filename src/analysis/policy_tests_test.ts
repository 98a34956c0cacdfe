import assert from "node:assert/strict";
import { bundleOf, cluster, oidc, pods, policyTest, role } from "../../tests/support/documents.ts";
import { runWithCoverage } from "./coverage.ts";
import { runPolicyTests } from "./policy_tests.ts";

const POLICIES = [
  role("dev", {
    options: { max_session_ttl: "90m", cert_extensions: [{ name: "a", value: "b" }] },
    allow: {
      kubernetes_labels: { env: "prod" },
      kubernetes_groups: ["b", "a"],
      kubernetes_resources: [pods({ name: "web-*" }), pods({ kind: "services" })],
      request: { roles: ["boss"], annotations: { team: ["shop"] } },
    },
    deny: { kubernetes_resources: [pods({ name: "web-9" })], rules: [{ resources: ["lock"], verbs: ["*"] }] },
  }),
  role("boss", { allow: { kubernetes_labels: { env: "prod" }, kubernetes_groups: ["admins"] } }),
  role("checker", { allow: { review_requests: { roles: ["boss"] } } }),
  cluster("prod", { env: "prod" }),
  oidc("corp", { claim: "groups", value: "dev", roles: ["dev"] }),
];
const USERS = {
  ana: { roles: ["dev"] },
  rae: { roles: ["checker"] },
  odd: { connector: "corp", claims: { groups: { a: 1 } } },
};
const PODS = "/api/v1/namespaces/shop/pods";
const kube = (request, more) => ({ kube: { cluster: "prod", request, ...more } });
const bundleWith = (...cases) =>
  bundleOf(...POLICIES, policyTest(USERS, ...cases.map((one) => ({ name: "case", user: "ana", ...one }))));
const approval = { by: "rae", state: "APPROVED" };

const PASSING = {
  "lists compare as sets": { ...kube(`GET ${PODS}/web-1`), expect: { kubernetes_groups: ["b", "a", "b"] } },
  "durations compare by value": { expect: { options: { max_session_ttl: "1h30m" } } },
  "only the keys given of a nested option count": {
    expect: { options: { record_session: { desktop: true }, cert_extensions: [{ name: "a" }] } },
  },
  "a bare item name is in the request's namespace": {
    ...kube(`GET ${PODS}`, { items: ["web-1", "web-9"] }),
    expect: { items: ["web-1"] },
  },
  "a refused user is named by the error": {
    user: "odd",
    ...kube("GET /api"),
    expect: { allow: false, error: "object" },
  },
  "a nested then sees both grants": {
    request: {
      roles: ["boss"],
      reviews: [approval],
      then: [{
        name: "again",
        request: { roles: ["boss"], then: [{ name: "held", expect: { roles: ["boss", "dev"] } }] },
        expect: { state: "PENDING" },
      }],
    },
    expect: { state: "APPROVED" },
  },
};

for (const [name, testCase] of Object.entries(PASSING)) {
  Deno.test(`runPolicyTests() passes a case in which ${name}`, () => {
    assert.deepEqual(runPolicyTests(bundleWith(testCase)).cases.map(({ message }) => message), [""]);
  });
}

const FAILING = {
  "the verdict": [{ ...kube(`GET ${PODS}/db-0`), expect: { allow: true } }, /allow: expected true, got false/],
  "a subset of the groups": [
    { ...kube("GET /api"), expect: { kubernetes_groups: ["a"] } },
    /expected \[a\], got \[a, b\]/,
  ],
  "an option": [{ expect: { options: { max_session_ttl: "2h" } } }, /options.max_session_ttl: expected 2h, got 1h30m/],
  "a nested option": [{ expect: { options: { record_session: { ssh: "strict" } } } }, /record_session.ssh/],
  "no extensions": [{ expect: { options: { cert_extensions: [] } } }, /cert_extensions: expected \[\]/],
  "another extension": [{ expect: { options: { cert_extensions: [{ name: "x" }] } } }, /cert_extensions/],
  "an extension with no field": [{ expect: { options: { cert_extensions: [{}] } } }, /cert_extensions/],
  "no annotations": [{ request: { roles: ["boss"] }, expect: { annotations: {} } }, /got \{team: \[shop\]\}/],
  "a duration": [{ request: { roles: ["boss"] }, expect: { duration: "1h" } }, /duration: expected 1h, got 30h/],
  "other error text": [{ ...kube(`GET ${PODS}/db-0`), expect: { error: "locked" } }, /containing "locked", got "pods/],
  "an error where there is none": [{ ...kube("GET /api"), expect: { error: "x" } }, /got no refusal/],
  "the groups of a refusal": [
    { ...kube(`GET ${PODS}/db-0`), expect: { kubernetes_groups: [] } },
    /has no kubernetes_groups/,
  ],
  "items when none are given": [{ ...kube(`GET ${PODS}`), expect: { items: [] } }, /has no items/],
  "items of one object": [
    { ...kube(`GET ${PODS}/web-1`, { items: ["a"] }), expect: { allow: true } },
    /not about a collection/,
  ],
  "a refusal of a lower-case method": [{ ...kube(`get ${PODS}`), expect: { allow: false } }, /cannot be run/],
  "a refusal of a verb as method": [{ ...kube(`LIST ${PODS}`), expect: { allow: false } }, /cannot be run/],
  "a refusal of a path with no slash": [{ ...kube("GET api/v1/pods"), expect: { allow: false } }, /cannot be run/],
  "a refusal of a user who cannot sign in": [
    { user: "odd", ...kube("GET /api"), expect: { allow: false } },
    /cannot be run/,
  ],
  "the state of a refused request": [{ request: { roles: ["checker"] }, expect: { state: "PENDING" } }, /has no state/],
  "reviews of a refused request": [
    { request: { roles: ["checker"], reviews: [approval] }, expect: { allow: false } },
    /reviews cannot be run/,
  ],
  "a review that is refused": [
    { request: { roles: ["boss"], reviews: [{ ...approval, by: "ana" }] }, expect: { allow: true } },
    /review by ana .*\n {2}allow: expected true, got false/,
  ],
  "something false under then": [
    { request: { roles: ["boss"], then: [{ name: "inner", expect: { roles: ["boss"] } }] }, expect: { allow: true } },
    /then "inner".*\n {2}roles: expected \[boss\], got \[dev\]/,
  ],
};

for (const [name, [testCase, message]] of Object.entries(FAILING)) {
  Deno.test(`runPolicyTests() fails a case that wrongly expects ${name}`, () => {
    const { passed, failed, cases } = runPolicyTests(bundleWith(testCase));
    assert.deepEqual([passed, failed], [0, 1]);
    assert.match(cases[0].message, message);
  });
}

Deno.test("runPolicyTests() names the place of the case and of the rule that decided", () => {
  const [result] = runPolicyTests(bundleWith({ ...kube(`GET ${PODS}/web-9`), expect: { allow: true } })).cases;
  assert.deepEqual([result.file, result.line], ["bundle.yaml", 11]);
  assert.match(result.message, /role dev \(bundle.yaml:1\): denies get on pods "web-9"/);
});

Deno.test("runWithCoverage() lists what matched in no case", () => {
  const { coverage } = runWithCoverage(bundleWith(
    { ...kube(`GET ${PODS}/web-9`), expect: { allow: false } },
    { request: { roles: ["boss"], reviews: [approval] }, expect: { allow: true } },
  ));
  assert.deepEqual(coverage.roles.untouched.map(({ role }) => role), ["boss"]);
  assert.deepEqual(coverage.rules.untouched.map(({ role, field }) => `${role} ${field}`), [
    "boss spec.allow.kubernetes_labels",
    "dev spec.allow.kubernetes_resources[1]",
    "dev spec.deny.rules[0]",
  ]);
  assert.deepEqual([coverage.rules.touched, coverage.rules.total], [5, 8]);
});
