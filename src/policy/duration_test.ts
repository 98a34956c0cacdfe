import assert from "node:assert/strict";
import * as fc from "fast-check";
import { DAY, formatDuration, HOUR, MINUTE, parseDuration } from "./duration.ts";

Deno.test("parseDuration() reads Go's syntax, days and never", () => {
  const cases = {
    "90m": 90 * MINUTE,
    "1.5h": 90 * MINUTE,
    "30h0m0s": 30 * HOUR,
    "4d12h": 4.5 * DAY,
    "+.5s": 500,
    "0": 0,
    never: 0,
  };
  for (const [text, expected] of Object.entries(cases)) assert.equal(parseDuration(text), expected, text);
});

Deno.test("parseDuration() never rounds a limit down to no limit", () => {
  assert.equal(parseDuration("1ns"), 1);
});

Deno.test("parseDuration() refuses malformed, negative and huge durations", () => {
  for (const text of ["", "5", "-1h", "1h-5m", "1 h", "1H", "h", "1w", "1h ", "+", "1e3s", "999999999h"]) {
    assert.equal(parseDuration(text), undefined, text);
  }
});

Deno.test("formatDuration() writes short text that reads back", async () => {
  assert.deepEqual([0, 90 * MINUTE, 30 * HOUR, 4 * DAY].map(formatDuration), ["0s", "1h30m", "30h", "4d"]);
  await fc.assert(fc.property(fc.nat(), (value) => parseDuration(formatDuration(value)) === value), { seed: 1 });
});
