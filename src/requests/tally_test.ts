import assert from "node:assert/strict";
import * as fc from "fast-check";
import { person, role, worldOf } from "../../tests/support/request_world.ts";
import { RequestError } from "./errors.ts";

const ROLES = ["a", "b", "c"];
const TEAMS = ["red", "blue"];

const threshold = fc.record({
  team: fc.constantFrom(undefined, ...TEAMS),
  approve: fc.integer({ min: 0, max: 3 }),
  deny: fc.integer({ min: 0, max: 3 }),
});
const standingRole = fc.record({
  permits: fc.subarray(ROLES, { minLength: 1 }),
  thresholds: fc.array(threshold, { maxLength: 3 }),
});
const review = fc.record({
  by: fc.integer({ min: 0, max: 7 }),
  team: fc.constantFrom(...TEAMS),
  state: fc.constantFrom("APPROVED", "APPROVED", "APPROVED", "DENIED"),
  roles: fc.oneof({ arbitrary: fc.constant([]), weight: 4 }, fc.subarray(ROLES)),
});
const scenario = fc.tuple(fc.array(standingRole, { minLength: 1, maxLength: 3 }), fc.array(review, { minLength: 3 }))
  .chain(([standing, reviews]) => {
    const permitted = ROLES.filter((name) => standing.some(({ permits }) => permits.includes(name)));
    return fc.record({
      standing: fc.constant(standing),
      requested: fc.subarray(permitted, { minLength: 1 }),
      orders: fc.array(fc.shuffledSubarray(reviews, { minLength: reviews.length }), { minLength: 3, maxLength: 3 }),
    });
  });

/** The rules as the manual states them, worked out from nothing after every review. */
function plainModel(standing, requested, reviews) {
  const setsOf = (name) =>
    standing.filter(({ permits }) => permits.includes(name))
      .map(({ thresholds }) => thresholds.length > 0 ? thresholds : [{ approve: 1, deny: 1 }]);
  const reaches = ({ team }, state, count) =>
    count > 0 && reviews.filter((review) => review.state === state && (!team || review.team === team)).length >= count;
  const granted = requested.filter((name) => reviews.every(({ roles }) => roles.length === 0 || roles.includes(name)));
  if (requested.flatMap(setsOf).flat().some((one) => reaches(one, "DENIED", one.deny))) {
    return { state: "DENIED", granted };
  }
  const isApproved = granted.flatMap(setsOf).every((set) => set.some((one) => reaches(one, "APPROVED", one.approve)));
  return { state: isApproved ? "APPROVED" : "PENDING", granted };
}

function modelAccepts(standing, requested, accepted, next) {
  return plainModel(standing, requested, accepted).state === "PENDING" &&
    accepted.every(({ by }) => by !== next.by) &&
    next.roles.every((name) => next.state === "APPROVED" && requested.includes(name)) &&
    plainModel(standing, requested, [...accepted, next]).granted.length > 0;
}

function worldFor(standing) {
  const written = ({ team, approve, deny }) => (
    { filter: team && `contains(reviewer.traits["team"], "${team}")`, approve, deny }
  );
  return worldOf(
    ...ROLES.map((name) => role(name)),
    role("checker", { review_requests: { roles: ROLES } }),
    ...standing.map(({ permits, thresholds }, index) =>
      role(`asker-${index}`, { request: { roles: permits, thresholds: thresholds.map(written) } })
    ),
  );
}

Deno.test("reviews in any order agree with a plain model of thresholds", async () => {
  const outcomes = { PENDING: 0, APPROVED: 0, DENIED: 0 };
  const agrees = ({ standing, requested, orders }) => {
    const world = worldFor(standing);
    const requester = person("ana", standing.map((_, index) => `asker-${index}`));
    for (const order of orders) {
      let request = world.create(requester, { roles: requested });
      const accepted = [];
      for (const next of order) {
        const submit = () => world.review(request, person(`r${next.by}`, ["checker"], { team: [next.team] }), next);
        if (!modelAccepts(standing, requested, accepted, next)) {
          assert.throws(submit, RequestError);
          continue;
        }
        request = JSON.parse(JSON.stringify(submit()));
        accepted.push(next);
        const actual = { state: request.state, granted: request.grantedRoles };
        assert.deepEqual(actual, plainModel(standing, requested, accepted));
      }
      outcomes[request.state]++;
    }
  };
  await fc.assert(fc.property(scenario, agrees), { seed: 20300101, numRuns: 300 });
  assert.ok(Object.values(outcomes).every((count) => count > 50), JSON.stringify(outcomes));
});
