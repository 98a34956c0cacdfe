import assert from "node:assert/strict";
import { createLog } from "./log.ts";

function capture(level) {
  const lines = [];
  return { lines, log: createLog({ level, write: (line) => lines.push(line) }) };
}

Deno.test("createLog() writes one line of JSON that users' text cannot break or pose in", () => {
  const { log, lines } = capture();
  const user = "a\n\x1b[2J\u009b\u2028\u202e";
  log.warn("refused", { user, level: "info" });
  assert.match(lines[0], /^[ -~]+$/);
  assert.partialDeepStrictEqual(JSON.parse(lines[0]), { level: "warn", message: "refused", user });
});

Deno.test("createLog() gives an error's messages and none of its other properties", () => {
  const { log, lines } = capture();
  log.error("failed", {
    error: Object.assign(new Error("outer", { cause: new Error("inner") }), { payload: "secret" }),
  });
  assert.equal(JSON.parse(lines[0]).error, "outer: inner");
});

Deno.test("createLog() drops what is below its level, and survives fields that are not JSON", () => {
  const { log, lines } = capture("warn");
  const loop = {};
  loop.self = loop;
  log.info("quiet");
  log.error("loud", { loop });
  assert.deepEqual(lines.map((line) => JSON.parse(line).message), ["loud"]);
});
