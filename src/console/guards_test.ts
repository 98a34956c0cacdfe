import assert from "node:assert/strict";
import * as fc from "fast-check";
import { returnPath, showControls } from "./guards.ts";

const ORIGIN = "https://gateway.example.com";

Deno.test("returnPath() keeps the console's pages, with their queries", () => {
  for (const path of ["/", "/console/requests/1b-2c", "/console/audit?user=a%40b.c&since=2030-01-31T09:00"]) {
    assert.equal(returnPath(path), path);
  }
  for (const path of [null, "/console/sign-in", "/console/link?t=x", `/console/${"a".repeat(2000)}`]) {
    assert.equal(returnPath(path), "/");
  }
});

Deno.test("returnPath() gives only what a browser reads as a page of the console", async () => {
  const piece = fc.constantFrom(
    "/",
    "/console/",
    "audit",
    "\\",
    "..",
    "%2e",
    "?",
    "#",
    "@",
    "\t",
    "\n",
    "v1",
    "https:",
  );
  await fc.assert(
    fc.property(fc.constantFrom("", "/", "/console/a"), fc.array(piece, { maxLength: 6 }), (start, pieces) => {
      const path = returnPath(start + pieces.join(""));
      assert.match(new URL(path, ORIGIN).href, /^https:\/\/gateway\.example\.com\/($|\?|console\/)/);
      assert.doesNotMatch(path, /\s/);
    }),
    { seed: 1, numRuns: 3000 },
  );
});

Deno.test("showControls() spells out escapes and reordering marks, and keeps line ends", () => {
  assert.equal(showControls("a\x1b[0m\u202e\x9b\r!\r\n\té"), "a\\u001b[0m\\u202e\\u009b\\u000d!\r\n\té");
});
