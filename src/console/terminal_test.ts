import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Terminal } from "./assets/terminal.js";

function linesAfter(...pieces) {
  const terminal = new Terminal();
  for (const piece of pieces) terminal.write(piece);
  return terminal.lines();
}

const screenAfter = (output) =>
  linesAfter(output).map((runs) => runs.map(({ text }) => text).join("")).join("\n").trimEnd();

Deno.test("Terminal draws what a shell and a full-screen program print", () => {
  for (
    const [output, screen] of [
      ["one\r\ntwo\nthree", "one\ntwo\nthree"],
      ["lx\b \bs\r\n50%\r100%", "ls\n100%"],
      ["a\tb", "a       b"],
      ["hello\x1b[3D\x1b[Ky", "hey"],
      ["ac\x1b[D\x1b[@b!\x1b[D\x1b[P", "ab"],
      ["\x1b[2;3Hx\x1b[Hy", "y\n  x"],
      ["$ vi\r\n\x1b[?1049h\x1b[Hfile", "file"],
      ["$ vi\r\n\x1b[?1049h\x1b[Hfile\x1b[?1049l$ ", "$ vi\n$"],
      ["secret\r\n\x1b[H\x1b[2J$", "secret\n$"],
      ["\x1b]52;c;aGk=\x07a\x1bPq\x1b\\b\x1b[6n\u202e\x1b(Bc", "abc"],
      ["\x1b]0;never ended\nshown", "\nshown"],
    ]
  ) assert.equal(screenAfter(output), screen, JSON.stringify(output));
});

Deno.test("Terminal keeps colours, and lets no text be concealed", () => {
  assert.deepEqual(linesAfter("\x1b[1;31ma\x1b[0;8;48;5;31mb"), [[{ text: "a", style: "bold colour-1" }, {
    text: "b",
    style: "",
  }]]);
});

Deno.test("Terminal gives the same bounded lines however the output is split", async () => {
  const piece = fc.constantFrom(..."\x1b\x1b\x1b[[[];?\\\x07\n\r\bab@ADHJKLMPXhlm12", "1049", "99999999");
  await fc.assert(
    fc.property(fc.array(piece, { maxLength: 80, size: "max" }), (pieces) => {
      const lines = linesAfter(pieces.join(""));
      assert.deepEqual(linesAfter(...pieces), lines);
      for (const { text } of lines.flat()) assert.match(text, /^\P{Cc}{1,1000}$/u);
    }),
    { seed: 1, numRuns: 1000 },
  );
  assert.equal(linesAfter("line\n".repeat(10_000)).length <= 2000, true);
});
