import assert from "node:assert/strict";
import * as fc from "fast-check";
import { formatTable, safeJson, safeLines, safeText } from "./output.ts";

Deno.test("safeText() spells out escapes, C1 and bidi controls, and leaves every script alone", () => {
  assert.equal(safeText("a\x1b[2J\x9b\u202e\u2066\r\nb"), "a\\u001b[2J\\u009b\\u202e\\u2066\\r\\nb");
  assert.equal(safeText("Zoë 李 שלום 👩‍💻"), "Zoë 李 שלום 👩‍💻");
  assert.equal(safeLines("a\n\x07b"), "a\n\\u0007b");
});

Deno.test("safeJson() holds no control, and parses to what it was given", async () => {
  const unit = fc.constantFrom("a", "\\", '"', "\n", "\x1b", "\x7f", "\x9b", "\u202e", "\u2028", "😀");
  await fc.assert(
    fc.property(fc.string({ unit }), (text) => {
      const json = safeJson({ text }, 0);
      assert.doesNotMatch(json, /[\p{Cc}\u202e\u2028]/u);
      assert.deepEqual(JSON.parse(json), { text });
    }),
    { seed: 3 },
  );
});

Deno.test("formatTable() aligns cells, and no cell can start a row of its own", () => {
  assert.deepEqual(formatTable([["ID", "ROLES", "NOTE"], [1, ["a", "b"], "x\ny"], [200, [], null]]), [
    "ID   ROLES  NOTE",
    "1    a,b    x\\ny",
    "200  -      -",
  ]);
});
