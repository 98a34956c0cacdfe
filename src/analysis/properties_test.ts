import assert from "node:assert/strict";
import * as fc from "fast-check";
import { bundleOf, textOf } from "../../tests/support/documents.ts";
import {
  CLUSTERS,
  denyingRole,
  KUBE_QUESTIONS,
  OBJECT_REQUESTS,
  OTHER_QUESTIONS,
  ROLE_NAMES,
  someRole,
  someRoles,
  someUser,
} from "../../tests/support/generated_policies.ts";
import { loadBundle } from "../policy/bundle.ts";
import { diffAccess } from "./diff.ts";
import { ask } from "./explain.ts";
import { whoCan } from "./who_can.ts";

const QUESTIONS = [...KUBE_QUESTIONS, ...OTHER_QUESTIONS];
const outcome = (bundle, user, question, grants = []) =>
  ask({ bundle, site: "main", now: 0 }, { user, grants }, question);
const answer = (...args) => outcome(...args).answer;
const within = (part = [], whole = []) => part.every((item) => whole.includes(item));

/** `property` calls `met` each time its premise holds, so that a generator which never meets it is noticed. */
async function holds(arbitraries, property, numRuns = 150) {
  let count = 0;
  const check = (values) => void property(...values, () => count++);
  await fc.assert(fc.property(fc.tuple(...arbitraries), check), { seed: 3, numRuns });
  assert.ok(count >= numRuns / 3, `the premise held only ${count} times`);
}

function assertNotWidened(bundle, user, deny, question, grants, met) {
  const after = answer(bundle, { ...user, roles: [...user.roles, deny.metadata.name] }, question, grants);
  if (!after.allow) return;
  met();
  // Denying one of two Kubernetes users makes the other the default. It could be chosen with --as before.
  const plain = answer(bundle, user, question, grants);
  const before = plain.kubernetes_user === after.kubernetes_user
    ? plain
    : answer(bundle, user, { kube: { ...question.kube, as: after.kubernetes_user } }, grants);
  // Denying all of them leaves the user's own name, as for a role that never set any.
  const fellBack = deny.spec.deny.kubernetes_users && after.kubernetes_user === user.name;
  if (fellBack && (grants.length > 0 || before.error?.includes("cannot act as"))) return;
  assert.ok(before.allow, JSON.stringify({ question, before, after }));
  assert.ok(within(after.kubernetes_groups, before.kubernetes_groups), JSON.stringify({ question, before, after }));
  // A collection is deleted item by item, and each of those requests has its own default.
  if (deny.spec.deny.kubernetes_users && question.kube?.request.startsWith("DELETE")) return;
  assert.ok(within(after.items, before.items), JSON.stringify({ question, before, after }));
}

Deno.test("adding a deny never widens access", async () => {
  await holds([someRoles, denyingRole, someUser], (roles, deny, user, met) => {
    const bundle = bundleOf(...CLUSTERS, ...roles, deny);
    for (const question of QUESTIONS) assertNotWidened(bundle, user, deny, question, [], met);
  }, 300);
});

Deno.test("adding a standing deny never widens what a grant opens", async () => {
  const resources = fc.constantFrom([], ["/main/namespace/prod/shop"], ["/main/kube_cluster/lab"]);
  await holds([someRoles, denyingRole, someUser, resources], (roles, deny, user, resources, met) => {
    const bundle = bundleOf(...CLUSTERS, ...roles, deny);
    const grants = [{ id: "g", roles: ["r2"], resources, starts: 0, ends: 1 }];
    for (const question of KUBE_QUESTIONS.filter(({ kube }) => OBJECT_REQUESTS.includes(kube.request))) {
      assertNotWidened(bundle, user, deny, question, grants, met);
    }
  });
});

Deno.test("the order of roles, documents and files never matters", async () => {
  const shuffled = someRoles.chain((roles) =>
    fc.tuple(fc.constant(roles), fc.shuffledSubarray([...CLUSTERS, ...roles], { minLength: 5 }))
  );
  await holds([shuffled, someUser], ([roles, documents], user, met) => {
    const plain = bundleOf(...CLUSTERS, ...roles);
    const scattered = loadBundle(
      documents.map((document, index) => ({ path: `${index}.yaml`, text: textOf(document) })),
    );
    assert.deepEqual(diffAccess(plain, scattered), { changes: [], omitted: 0 });
    const reversed = { ...user, roles: user.roles.toReversed() };
    for (const question of [...QUESTIONS, {}]) {
      const expected = answer(plain, user, question);
      if (expected.allow) met();
      assert.deepEqual(answer(scattered, reversed, question), expected);
    }
  }, 80);
});

Deno.test("the names of roles, which fix the order in which they are tried, never change a Kubernetes answer", async () => {
  await holds([someRoles, someUser], (roles, user, met) => {
    const mirrored = (name) => ROLE_NAMES.at(-1 - ROLE_NAMES.indexOf(name));
    const plain = bundleOf(...CLUSTERS, ...roles);
    const renamed = bundleOf(
      ...CLUSTERS,
      ...roles.map((role) => ({ ...role, metadata: { name: mirrored(role.metadata.name) } })),
    );
    for (const question of KUBE_QUESTIONS) {
      const { error: _, ...expected } = answer(plain, user, question);
      const { error: __, ...actual } = answer(renamed, { ...user, roles: user.roles.map(mirrored) }, question);
      if (expected.allow) met();
      assert.deepEqual(actual, expected);
    }
  }, 80);
});

Deno.test("diffAccess() reports a change whenever one edited field changes some answer", async () => {
  const fields = fc.constantFrom(
    ...["kubernetes_labels", "kubernetes_labels_expression", "kubernetes_resources", "kubernetes_groups"],
    ...["kubernetes_users", "node_labels", "logins", "rules", "request"],
  );
  const sides = fc.constantFrom("allow", "deny");
  await holds([someRole("r0"), someUser, sides, fields], (role, { traits }, side, field, met) => {
    const edited = { ...role, spec: { ...role.spec, [side]: { ...role.spec[side], [field]: undefined } } };
    const [before, after] = [bundleOf(...CLUSTERS, role), bundleOf(...CLUSTERS, edited)];
    const user = { name: "ana", roles: ["r0"], traits };
    const differing = QUESTIONS.filter((question) =>
      JSON.stringify(answer(before, user, question)) !== JSON.stringify(answer(after, user, question))
    );
    differing.forEach(met);
    if (differing.length === 0) return;
    for (const diff of [diffAccess(before, after), diffAccess(after, before)]) {
      assert.ok(diff.changes[0].aspects.some(({ aspect }) => aspect.startsWith(`${side}.${field}`)));
    }
  });
});

Deno.test("whoCan() misses no role that allows someone, and says `always` only when traits do not matter", async () => {
  await holds([someRole("r0"), someUser], (role, { traits }, met) => {
    const bundle = bundleOf(...CLUSTERS, role);
    for (const { kube } of KUBE_QUESTIONS.filter(({ kube }) => !kube.as && !kube.as_groups)) {
      const { allow, error = "" } = answer(bundle, { name: "ana", roles: ["r0"], traits }, { kube });
      const when = whoCan(bundle, kube).roles.find(({ role }) => role === "r0")?.when;
      if (allow) met();
      if (allow) assert.ok(when, kube.request);
      if (when === "always") assert.doesNotMatch(error, /not found|is forbidden/, kube.request);
    }
  }, 300);
});

Deno.test("the trace agrees with the decision", async () => {
  await holds([someRoles, someUser], (roles, user, met) => {
    const bundle = bundleOf(...CLUSTERS, ...roles);
    for (const question of QUESTIONS) {
      const { answer: { allow, error = "" }, findings } = outcome(bundle, user, question);
      const allows = findings.some(({ effect }) => effect === "allow");
      const denies = findings.some(({ effect, message }) => effect === "deny" && /^(denies|forbids)/.test(message));
      if (allow) met();
      if (!/kubernetes_(users|groups)/.test(error)) {
        assert.equal(allows && !denies, allow, JSON.stringify({ question, findings }));
      }
      assert.deepEqual(new Set(findings.map(({ role }) => role)), new Set(user.roles));
    }
  });
});
