import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Roster } from "./roster.ts";

Deno.test("Roster holds exactly those that have come and not gone", async () => {
  await fc.assert(
    fc.property(fc.array(fc.nat(9), { size: "medium" }), (turns) => {
      const roster = new Roster();
      const seats = new Map();
      for (const member of turns) {
        const seat = seats.get(member);
        if (seats.delete(member)) roster.remove(seat);
        else seats.set(member, roster.add(member));
        assert.deepEqual([...roster].sort(), [...seats.keys()].sort());
        assert.equal(roster.size, seats.size);
      }
    }),
    { seed: 1 },
  );
});

Deno.test("Roster visits every member when each leaves as it is visited", () => {
  const roster = new Roster();
  const seats = { a: roster.add("a"), b: roster.add("b"), c: roster.add("c") };
  const visited = [];
  for (const member of roster) {
    visited.push(member);
    roster.remove(seats[member]);
  }
  assert.deepEqual(visited, ["a", "b", "c"]);
  assert.equal(roster.size, 0);
});
