/** Properties that hold for every bundle, on random ones. */

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { labels, role, user } from "../../tests/support/policies.ts";
import { loadBundle } from "./bundle.ts";
import { holdRoles } from "./held_role.ts";
import { mergeOptions } from "./options.ts";
import { decideRule } from "./rules.ts";
import { decideTarget, loginsOf } from "./targets.ts";

const RUNS = { seed: 11, numRuns: 150 };
const some = (...items) => fc.subarray(items, { minLength: 1 });
const partial = (model) => fc.record(model, { requiredKeys: [] });
const patterns = some("dev", "pr*", "*", "^d.v$", "{{external.env}}", "{{external.env}}*");
const sideModel = {
  node_labels: fc.oneof(fc.constant({ "*": "*" }), partial({ env: patterns, "{{external.key}}": patterns })),
  node_labels_expression: fc.constantFrom(
    'labels.env != "prod"',
    "contains(user.spec.traits.env, labels.env)",
    '!contains(email.local(user.spec.traits.env), "x")',
  ),
  logins: some("root", "ops", "{{external.env}}"),
  rules: fc.array(
    fc.record({
      resources: some("lock", "session", "*"),
      verbs: some("read", "delete", "*"),
      where: fc.constantFrom("", "false", '!contains(session.participants, "ana")', 'resource.owner == "ana"'),
    }),
    { maxLength: 2 },
  ),
};
const options = partial({
  max_session_ttl: fc.constantFrom("1h", "0s", "48h"),
  require_session_mfa: fc.nat(5),
  request_prompt: fc.constantFrom("a", "b"),
});
const denyField = fc.oneof(...Object.entries(sideModel).map(([key, value]) => fc.record({ [key]: value })));
const specs = fc.array(partial({ allow: partial(sideModel), deny: denyField, options }), {
  minLength: 1,
  maxLength: 4,
});
const traits = partial({ env: some("dev", "*", "^($", "a@b"), key: some("env", "*") });

/** One file for each role, named and listed in the given order. */
function heldOf(roleSpecs, userTraits, order = roleSpecs.map((_, index) => index)) {
  const files = order.map((index, place) => ({
    path: `${place}.json`,
    text: JSON.stringify(role(roleSpecs[index], "v7", `role-${index}`)),
  }));
  return holdRoles(loadBundle(files), user(userTraits, order.map((index) => `role-${index}`)));
}

function answers(held) {
  const targets = [{}, { env: "dev" }, { env: "prod" }, { env: "" }].flatMap((entries) =>
    [undefined, "root", "ops", "dev"].map((login) => decideTarget(held, "node", labels(entries), login))
  );
  const rules = ["lock", "session", "ssh_session"].flatMap((resource) =>
    [undefined, { participants: ["ana"], owner: "ana" }, { participants: [] }].flatMap((object) =>
      ["read", "delete"].map((verb) => decideRule(held, user(), resource, verb, object))
    )
  );
  return [...targets, ...rules].map(({ allowed }) => allowed);
}

Deno.test("adding a deny never widens access, in a role of its own or in one that is held", async () => {
  let narrowed = 0;
  await fc.assert(
    fc.property(specs, denyField, traits, ([first, ...rest], deny, userTraits) => {
      const before = answers(heldOf([first, ...rest], userTraits));
      for (const more of [[first, ...rest, { deny }], [{ ...first, deny: { ...deny, ...first.deny } }, ...rest]]) {
        const after = answers(heldOf(more, userTraits));
        assert.ok(after.every((allowed, index) => !allowed || before[index]));
        if (after.some((allowed, index) => allowed !== before[index])) narrowed++;
      }
    }),
    RUNS,
  );
  assert.ok(narrowed > 20);
});

Deno.test("the order of roles and files never matters", async () => {
  const shuffled = specs.chain((items) =>
    fc.tuple(fc.constant(items), fc.shuffledSubarray([...items.keys()], { minLength: items.length }))
  );
  const summary = (held) => [answers(held), loginsOf(held), mergeOptions(held)];
  await fc.assert(
    fc.property(shuffled, traits, ([roleSpecs, order], userTraits) => {
      const held = heldOf(roleSpecs, userTraits);
      assert.deepEqual(summary(heldOf(roleSpecs, userTraits, order)), summary(held));
      assert.deepEqual(summary(order.map((index) => held[index])), summary(held));
    }),
    RUNS,
  );
});
