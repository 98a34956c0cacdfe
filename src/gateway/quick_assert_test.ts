import assert from "node:assert/strict";
import { createRequire } from "node:module";
import "./quick_assert.ts";

Deno.test("the assert that CommonJS modules get still fails on every false value", () => {
  const require = createRequire(import.meta.url);
  const quick = require("node:assert");
  assert.notEqual(quick, assert.ok);
  quick(1);
  for (const value of [false, 0, "", null, undefined, NaN]) {
    assert.throws(() => quick(value, "broken"), { code: "ERR_ASSERTION", message: "broken" });
  }
  assert.throws(() => quick.strictEqual(1, 2), { code: "ERR_ASSERTION" });
  assert.equal(require("node:path").basename("a/b"), "b");
});
