import assert from "node:assert/strict";
import * as fc from "fast-check";
import { DrawingFilter, readFrames } from "./playback.ts";

const filter = (text) => new DrawingFilter().filter(text);
const bytes = (...chunks) => ReadableStream.from(chunks.map((chunk) => new TextEncoder().encode(chunk)));

Deno.test("DrawingFilter keeps text, colours and cursor moves", () => {
  const drawing = "\x1b[1;31mé😀\x1b[0m\r\n\x1b[2J\x1b[10;4H\x1b[?25l\x1b[?1049h\x1b(B\b\t";
  assert.equal(filter(drawing), drawing);
});

Deno.test("DrawingFilter drops what reaches the clipboard or the title, or makes a terminal answer", () => {
  const sequences = [
    "]52;c;cm0=\x07",
    "]0;title\x1b\\",
    "P$qm\x1b\\",
    "[6n",
    "[>c",
    "[21t",
    "[?1003h",
    "[?u",
    "Z",
    "c",
  ];
  for (const sequence of sequences) assert.equal(filter(`a\x1b${sequence}b`), "ab", JSON.stringify(sequence));
  assert.equal(filter("a\x05\x9b\u202eb"), "ab");
  assert.equal(filter("\x1b]unfinished\nrm -rf data"), "\nrm -rf data");
});

Deno.test("DrawingFilter gives the same however output is split, and its result needs no more filtering", async () => {
  const piece = fc.constantFrom("\x1b", "\x1b[", "[", "]", "6", "n", "m", ";", "?", "25l", "\x07", "\n", "P", "\x9b");
  await fc.assert(
    fc.property(fc.array(piece, { maxLength: 30 }), (pieces) => {
      const streaming = new DrawingFilter();
      const kept = pieces.map((one) => streaming.filter(one)).join("");
      assert.equal(kept, filter(pieces.join("")));
      assert.equal(filter(kept), kept);
      assert.ok(!["\x1b[6n", "\x1b]", "\x1bP", "\x9b"].some((bad) => kept.includes(bad)));
    }),
    { seed: 7, numRuns: 1000 },
  );
});

Deno.test("readFrames() gives output with its pauses, and names a damaged line", async () => {
  const cast = bytes('{"version":2}\n[0.5,"o","a"]\n[1,"r","80x24"]\n[2,"o', '","b"]\n');
  assert.deepEqual(await Array.fromAsync(readFrames(cast)), [{ pause: 500, output: "a" }, {
    pause: 1500,
    output: "b",
  }]);
  await assert.rejects(Array.fromAsync(readFrames(bytes('{"version":2}\n[0.5,"o"'))), /damaged at line 2/);
});
