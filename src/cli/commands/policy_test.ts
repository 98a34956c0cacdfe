import assert from "node:assert/strict";
import { cp } from "node:fs/promises";
import { join } from "node:path";
import { cluster, policyTest, role, textOf, user } from "../../../tests/support/documents.ts";
import { ROOT, runPostern } from "../../../tests/support/process.ts";

const STARTER = join(ROOT, "policies");
const dev = (env) => role("dev", { allow: { kubernetes_labels: { env }, kubernetes_groups: ["devs"] } });
const reaches = (name, allow) => ({
  name,
  user: "ana",
  kube: { cluster: "prod", request: "GET /api" },
  expect: { allow },
});
const base = [cluster("prod", { env: "prod" }), user("ana", ["dev"])];
const FILES = {
  "good.yaml": textOf(dev("prod"), ...base, role("idle", {}), policyTest({}, reaches("in", true))),
  "bad.yaml": textOf(dev("lab"), ...base, policyTest({}, reaches("out", false), reaches("in\x1b[2J", true))),
  "untested.yaml": textOf(dev("prod"), ...base),
  "broken.yaml": "kind: role\nversion: v8\nmetadata: { name: a }\nspec:\n  deny:\n    node_lables: { a: b }\n",
};

let cwd;
Deno.test.beforeAll(() => {
  cwd = Deno.makeTempDirSync();
  for (const [name, text] of Object.entries(FILES)) Deno.writeTextFileSync(join(cwd, name), text);
});
Deno.test.afterAll(() => Deno.removeSync(cwd, { recursive: true }));

const policy = (...args) => runPostern(["policy", ...args], { cwd });

Deno.test("the starter bundle passes its tests, touches every role and has no warning", async () => {
  const [test, check] = await Promise.all([
    policy("test", STARTER, "--coverage"),
    policy("check", STARTER, "--strict"),
  ]);
  assert.match(test.stdout, /^Coverage: (\d+) of \1 roles[^]*\n[1-9]\d* passed, 0 failed\n$/);
  assert.deepEqual([test.code, check.code, check.stdout], [0, 0, "0 errors, 0 warnings\n"]);
});

Deno.test("policy test names the case, both values and the rule, and sums up over bundles", async () => {
  const { code, stdout } = await policy("test", "good.yaml", "bad.yaml");
  assert.equal(code, 1);
  assert.match(stdout, /^FAIL bad.yaml:7: in\\u001b\[2J\n {2}allow: expected true, got false\n/);
  assert.match(stdout, /role dev \(bad.yaml:1\).*"lab"/);
  assert.match(stdout, /\n2 passed, 1 failed\n$/);
});

Deno.test("policy test --json prints only the report, in which a bundle that does not load is a failure", async () => {
  const { code, stdout, stderr } = await policy("test", "--json", "good.yaml", "broken.yaml");
  const { cases, ...totals } = JSON.parse(stdout);
  assert.deepEqual([code, totals], [1, { passed: 1, failed: 1 }]);
  assert.deepEqual(cases[0], { file: "good.yaml", name: "in", ok: true, message: "" });
  for (const text of [stderr, cases[1].message]) {
    assert.match(text, /broken.yaml:6: spec.deny.node_lables: .*"node_labels"/);
  }
});

Deno.test("policy test fails when a bundle has no case", async () => {
  const { code, stdout, stderr } = await policy("test", "untested.yaml");
  assert.deepEqual([code, stdout], [1, "0 passed, 0 failed\n"]);
  assert.match(stderr, /untested.yaml has no test cases/);
});

Deno.test("policy check fails on an error, and on a warning only with --strict", async () => {
  const [lax, strict, broken] = await Promise.all([
    policy("check", "good.yaml"),
    policy("check", "good.yaml", "--strict", "--format=json"),
    policy("check", "broken.yaml"),
  ]);
  assert.deepEqual([lax.code, strict.code, broken.code], [0, 1, 1]);
  assert.match(lax.stdout, /^warning: good.yaml:7: .*"idle": nothing names it.*\n0 errors, 1 warning\n$/);
  assert.equal(JSON.parse(strict.stdout).warnings[0].line, 7);
});

Deno.test("policy explain takes a user, roles with traits, or claims, and exits 1 on a refusal", async () => {
  const question = ["--cluster", "prod", "--request", "GET /api/v1/namespaces/shop/pods"];
  const [byUser, byRoles, byClaims] = await Promise.all([
    policy("explain", STARTER, "--user", "sample-developer", ...question),
    policy("explain", STARTER, "--roles", "prod-viewer", "--trait", "team=shop", ...question),
    policy(
      "explain",
      STARTER,
      "--claims",
      '{"groups": ["ci"]}',
      "--question",
      "rule: {resource: lock, verb: list}",
      "--format=json",
    ),
  ]);
  assert.deepEqual([byUser.code, byRoles.code, byClaims.code], [1, 0, 1]);
  assert.match(byUser.stdout, /prod-viewer: .*does not cover the namespace "shop"\n +\S+v1.roles.yaml:\d+ spec.allow/);
  assert.match(byRoles.stdout, /^ALLOWED[^]*postern:view/);
  assert.deepEqual(JSON.parse(byClaims.stdout).trace.map(({ role }) => role), ["ci-job"]);
});

Deno.test("policy explain names the cause of a question that it cannot ask", async () => {
  for (
    const [args, code, message] of [
      [["--cluster", "prod"], 2, /--user, --roles or --claims/],
      [["--user", "ana", "--question", "kub: {}"], 2, /Did you mean "kube"/],
      [["--user", "anna"], 1, /Did you mean "ana"/],
    ]
  ) {
    const result = await policy("explain", "good.yaml", ...args);
    assert.deepEqual([result.code, result.stdout], [code, ""]);
    assert.match(result.stderr, message);
  }
});

Deno.test("policy who-can lists roles, holders, claims and requesters", async () => {
  const { code, stdout } = await policy(
    "who-can",
    STARTER,
    "--cluster",
    "prod",
    "--request",
    "GET /api/v1/namespaces/a/secrets/b",
  );
  assert.equal(code, 0);
  assert.deepEqual([...stdout.matchAll(/^ {2}role (\S+)/gm)].map(([, name]) => name), ["admin", "prod-editor"]);
  assert.match(stdout, /held by corp users with groups = platform-admins/);
  assert.match(stdout, /may be requested, whole or for resources, by role developer/);
});

Deno.test("policy diff shows access, not text, and can say so by its exit code", async () => {
  const [changed, same] = await Promise.all([
    policy("diff", "bad.yaml", "untested.yaml", "--exit-code"),
    policy("diff", STARTER, join(STARTER, "v1"), "--exit-code"),
  ]);
  assert.deepEqual([changed.code, same.code, same.stdout], [1, 0, "No change in access.\n"]);
  assert.match(changed.stdout, /^role dev: changed\n {2}\+ clusters: prod\n/);
});

Deno.test("policy schema prints the committed schema", async () => {
  const committed = await Deno.readTextFile(join(ROOT, "docs/schemas/deploy.schema.json"));
  assert.deepEqual(JSON.parse((await policy("schema", "deploy")).stdout), JSON.parse(committed));
});

Deno.test("the example test in the manual passes on the starter bundle", async () => {
  const manual = await Deno.readTextFile(join(ROOT, "docs/policy-tools.md"));
  const folder = join(cwd, "manual");
  await cp(join(STARTER, "v1"), folder, { recursive: true });
  await Deno.writeTextFile(join(folder, "tests.yaml"), /```yaml\n([^]*?)```/.exec(manual)[1]);
  assert.equal((await policy("test", folder)).stdout, "2 passed, 0 failed\n");
});
