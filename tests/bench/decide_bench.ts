/** One decision for a user with 10 roles, in bundles that hold ever more roles that the user lacks. */

import assert from "node:assert/strict";
import { posternDecider, QUESTIONS } from "./rig/questions.ts";
import { USUAL_SIZE } from "./rig/workload.ts";

for (const roles of [100, 1000, 10_000]) {
  const prepare = posternDecider({ ...USUAL_SIZE, roles });
  for (const allowed of [true, false]) {
    const deciders = QUESTIONS.filter((question) => question.allowed === allowed).map(prepare);
    assert.ok(deciders.every((decide) => decide() === allowed));
    const group = allowed ? "allowed" : "refused";
    let turn = 0;
    Deno.bench(`${group}, ${roles} roles in the bundle`, { group, baseline: roles === 100 }, () => {
      deciders[turn++ % deciders.length]();
    });
  }
}
