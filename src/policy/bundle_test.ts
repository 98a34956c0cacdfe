import assert from "node:assert/strict";
import * as fc from "fast-check";
import { z } from "zod";
import { assertRefused, labels, load, problemsOf, role, user } from "../../tests/support/policies.ts";
import { BundleError, loadBundle, loadBundleSteps } from "./bundle.ts";
import { bundleJsonSchema } from "./document_schemas.ts";
import { holdRoles } from "./held_role.ts";
import { formatProblem } from "./problem.ts";
import { decideTarget } from "./targets.ts";
import { readYaml } from "./yaml_source.ts";

const EXPORTED = `kind: role
metadata:
  id: 1712345678901234567
  expires: "0001-01-01T00:00:00Z"
  name: exported
  namespace: default
spec:
  allow:
    app_labels:
      tier: [true, no, 1.10, 007]
      __proto__: a
    logins: null
    request: {}
  deny: {}
  options:
    cert_format: standard
    create_db_user_mode: off
    device_trust_mode: ""
    idp: { saml: { enabled: true } }
    max_session_ttl: 30h0m0s
    record_session: { default: best_effort, desktop: true }
version: v7
`;

Deno.test("an export loads as YAML and as a JSON list, with labels as typed", () => {
  const json = JSON.stringify([readYaml("", EXPORTED).documents[0].value]);
  for (const bundle of [load(EXPORTED), load(json)]) {
    assert.deepEqual(bundle.warnings, []);
    const held = holdRoles(bundle, user({}, ["exported"]));
    const reaches = (tier) => decideTarget(held, "app", new Map([["tier", tier], ["__proto__", "a"]])).allowed;
    assert.deepEqual(["true", "no", "1.10", "007", "1.1", "7", "false"].map(reaches), [
      true,
      true,
      true,
      true,
      false,
      false,
      false,
    ]);
    assert.ok(!decideTarget(held, "app", labels({ tier: "no" })).allowed);
  }
});

Deno.test("every fault is reported in one run, those of shape and of meaning alike", () => {
  const problems = problemsOf(`kind: role
version: v7
metadata: { name: broken }
spec:
  allow:
    logins: root
    app_labels: { env: "^($" }
    rules:
      - { resources: [role], verbs: read }
  deny:
    node_lables:
    db_names: ["{{internal.db}}"]
---
kind: rol
---
kind: user
version: v2
metadata: { name: ana }
spec: { roles: [broken, auditer] }
---
kind: role
version: v7
metadata: { name: broken }`);
  assert.deepEqual(problems.map(({ line, field }) => `${line} ${field}`), [
    "6 spec.allow.logins",
    "7 spec.allow.app_labels.env",
    "9 spec.allow.rules[0].verbs",
    "11 spec.deny.node_lables",
    "12 spec.deny.db_names[0]",
    "14 kind",
    "19 spec.roles[1]",
    "23 metadata.name",
  ]);
  assert.equal(
    formatProblem(problems[3]),
    'test.yaml:11: spec.deny.node_lables: role "broken": unknown field "node_lables". Did you mean "node_labels"?',
  );
  assert.match(problems[7].message, /already taken at test.yaml:1/);
});

Deno.test("a label with no value is refused, since dropping it would widen an allow", () => {
  const [problem] = problemsOf(role({ allow: { app_labels: { env: "dev", team: null } } }));
  assert.match(problem.field, /^spec.allow.app_labels.team/);
  assert.match(problem.message, /expected text, found nothing/);
});

Deno.test("faults of the frame and of lists are refused at their field", () => {
  assertRefused({ kind: "role", metadata: { name: "a" } }, "version", /required/);
  assertRefused({ kind: "role", version: "v7", metadata: {} }, "metadata.name", /required/);
  assertRefused({ kind: "constructor" }, "kind", /unknown kind/);
  assertRefused("just words", "", /expected a document/);
  assertRefused(role(JSON.parse('{"__proto__": {"allow": {}}}')), "spec.__proto__", /unknown field/);
  assertRefused(role({ allow: { logins: ["*"] } }), "spec.allow.logins[0]", /no wildcard/);
  assertRefused(role({ deny: { app_labels: { "*": ["*", "a"] } } }), 'spec.deny.app_labels["*"]', /only the value/);
  assertRefused(role({ deny: { db_labels: {}, database_labels: {} } }), "spec.deny.database_labels", /only one/);
  assertRefused(
    role({ deny: { beam_labels_expression: "x" } }),
    "spec.deny.beam_labels_expression",
    /unknown variable/,
  );
});

Deno.test("a message cannot move a terminal's cursor", () => {
  const [problem] = problemsOf(role({ "a\x1b[2J\nb": 1 }));
  assert.doesNotMatch(formatProblem(problem), /\p{Cc}/u);
});

Deno.test("presets are in every bundle until a role replaces one", () => {
  const presets = (bundle) => [...bundle.roles.values()].filter(({ isPreset }) => isPreset).map(({ name }) => name);
  assert.deepEqual(presets(loadBundle([])), ["access", "auditor", "editor"]);
  assert.deepEqual(presets(load(role({}, "v7", "editor"))), ["access", "auditor"]);
});

Deno.test("a real expiry date is warned of", () => {
  assert.match(load(EXPORTED.replace("0001", "2030")).warnings[0].message, /expires .* is ignored/);
});

Deno.test("a bundle that is too large, or has too many faults, is refused early", () => {
  assert.match(problemsOf("#".repeat(17 * 1024 * 1024))[0].message, /larger than 16 MiB/);
  const problems = problemsOf("kind: x\n---\n".repeat(50_000));
  assert.deepEqual([problems.length, problems.at(-1).message], [1001, "stopped after 1000 problems"]);
});

Deno.test("loadBundleSteps() pauses after each document of a list", () => {
  const text = JSON.stringify(["a", "b", "c"].map((name) => role({}, "v7", name)));
  assert.equal([...loadBundleSteps([{ path: "a.json", text }])].length, 3);
});

const VALID = new URL("../../tests/conformance/valid/", import.meta.url);
const samples = [...Deno.readDirSync(VALID)].map(({ name }) => name).sort().map((name) =>
  Deno.readTextFileSync(new URL(name, VALID))
);

Deno.test("a damaged bundle loads or is refused, and never crashes the loader", async () => {
  const damage = fc.constantFrom(
    "",
    "null",
    "[]",
    "{}",
    "*",
    '"*"',
    "\n",
    ": ",
    "&a ",
    "*a",
    "{{",
    "-1",
    "^($",
    "<<",
    "\n---\n",
  );
  await fc.assert(
    fc.property(fc.constantFrom(...samples), fc.nat(), damage, (sample, place, piece) => {
      const words = sample.split(/([\w"*-]+)/);
      try {
        const bundle = load(words.with(place % words.length, piece).join(""));
        holdRoles(bundle, user({}, [...bundle.roles.keys()]));
      } catch (error) {
        if (!(error instanceof BundleError)) throw error;
        assert.ok(error.problems.every(({ line, message }) => line > 0 && message !== ""));
      }
    }),
    { seed: 17, numRuns: 400 },
  );
});

Deno.test("the JSON Schema takes what loads and refuses a misspelt field", () => {
  const schema = z.fromJSONSchema(bundleJsonSchema());
  for (const { value } of readYaml("", [...samples, EXPORTED].join("\n---\n")).documents) {
    assert.ok(schema.safeParse(value).success, JSON.stringify(value));
  }
  assert.ok(!schema.safeParse(role({ deny: { node_lables: {} } })).success);
  assert.ok(!schema.safeParse(role({ allow: { node_labels: { a: {} } } })).success);
  assert.ok(!schema.safeParse({ kind: "role", version: "v7", metadata: {} }).success);
});

Deno.test("a label with unseen white space is warned of, visibly", () => {
  const [warning] = load(role({ deny: { app_labels: { env: "prod\u00a0" } } })).warnings;
  assert.match(formatProblem(warning), /"prod\\u00a0" starts or ends with white space/);
});
