import assert from "node:assert/strict";
import { hold, labels, load, role, user } from "../../tests/support/policies.ts";
import { holdRoles } from "./held_role.ts";
import { decideTarget, loginsOf } from "./targets.ts";

const ALL_APPS = { allow: { app_labels: { "*": "*" } } };
const reaches = (held, entries) => decideTarget(held, "app", labels(entries)).allowed;

Deno.test("in allow, a trait is plain text as a key and as a value", () => {
  const byKey = [{ allow: { app_labels: { "{{external.key}}": "*" } } }];
  assert.ok(!reaches(hold(byKey, { key: ["*"] }), { env: "prod" }));
  assert.ok(reaches(hold(byKey, { key: ["env", "team"] }), { env: "prod" }));
  assert.ok(!reaches(hold(byKey, { key: ["env", "team"] }), { team: "pay" }));
  assert.ok(!reaches(hold(byKey), { "": "" }));

  const byValue = [{ allow: { app_labels: { team: "^{{external.team}}-[0-9]+$" } } }];
  assert.ok(reaches(hold(byValue, { team: ["a.b"] }), { team: "a.b-1" }));
  assert.ok(!reaches(hold(byValue, { team: ["a.b", ".*", "x|"] }), { team: "axb-1" }));
});

Deno.test("a label that loses its values fails the map, and does not drop out of it", () => {
  const held = hold([{ allow: { app_labels: { env: "dev", team: "{{external.team}}" } } }]);
  assert.ok(!reaches(held, { env: "dev", team: "" }));
  assert.ok(!reaches(hold([{ allow: { app_labels: { env: "dev", team: [] } } }]), { env: "dev", team: "pay" }));
});

Deno.test("in deny, a trait is a pattern, a broken one denies all, and a lost one is empty text", () => {
  const specs = [ALL_APPS, { deny: { app_labels: { team: "{{external.team}}" } } }];
  for (const team of ["*", "^p.*$", "^($"]) assert.ok(!reaches(hold(specs, { team: [team] }), { team: "pay" }), team);
  assert.ok(reaches(hold(specs), { team: "pay" }));
  assert.ok(!reaches(hold(specs), { team: "" }));
  assert.ok(!reaches(hold([ALL_APPS, { deny: { app_labels: { "{{external.key}}": "*" } } }], { key: ["*"] }), {}));
});

Deno.test("a decision names the role and the line that decided", () => {
  const bundle = load(`kind: role
version: v7
metadata: { name: ops }
spec:
  allow:
    logins: [root, ops]
    node_labels: { env: "*" }
  deny:
    logins: [root]
    node_labels_expression: labels.env == "vault"`);
  const held = holdRoles(bundle, user({}, ["ops"]));
  const decide = (env, login) => {
    const { allowed, roles, at } = decideTarget(held, "node", labels({ env }), login);
    return [allowed, roles, at?.line];
  };
  assert.deepEqual(decide("dev", "ops"), [true, ["ops"], 7]);
  assert.deepEqual(decide("dev", "root"), [false, ["ops"], 9]);
  assert.deepEqual(decide("vault", "ops"), [false, ["ops"], 10]);
  assert.deepEqual(decide("dev", ""), [false, [], undefined]);
});

Deno.test("a selector explains its nearest miss", () => {
  const [{ allow }] = hold([{ allow: { app_labels: { env: ["dev", "qa-*"] } } }]);
  assert.equal(allow.labels.app.explain(labels({ env: "prod" })), 'the label "env" is "prod", not "dev" or "qa-*"');
  assert.equal(allow.labels.app.explain(labels()), 'there is no label "env"');
});

Deno.test("a v3 expression narrows the default labels, and a v3 role that only denies still has them", () => {
  const held = (spec) => holdRoles(load(role(spec, "v3")), user({}, ["subject"]));
  assert.ok(!reaches(held({ allow: { app_labels_expression: 'labels.env == "dev"' } }), { env: "prod" }));
  assert.ok(reaches(held({ deny: { logins: ["root"] } }), {}));
  assert.ok(!decideTarget(held({ allow: { database_labels: {} } }), "db", labels()).allowed);
});

Deno.test("loginsOf() drops logins that no system takes", () => {
  const logins = ["ok", "é".repeat(17), "-x", "a:b", "a/b", "a b", "a\x07"];
  assert.deepEqual(loginsOf(hold([{ allow: { logins: ["{{internal.logins}}"] } }], { logins })), ["ok"]);
});

Deno.test("holdRoles() shares a role that no trait changes, and only such a role", () => {
  const bundle = load(
    role(ALL_APPS, "v7", "plain"),
    role({ allow: { app_labels_expression: "labels.owner == user.metadata.name" } }, "v7", "own"),
  );
  const ana = holdRoles(bundle, user({}, ["plain", "gone", "own", "plain"]));
  const ben = holdRoles(bundle, { ...user({}, ["own", "plain"]), name: "ben" });
  assert.deepEqual(ana.map(({ name }) => name), ["own", "plain"]);
  assert.equal(ana[1], ben[1]);
  assert.deepEqual([ana, ben].map(([own]) => reaches([own], { owner: "ben" })), [false, true]);
});
