import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { decodeText } from "./text.ts";

const TEXT = "name: José\r\nteam: 😀\n";

Deno.test("decodeText() reads UTF-8 and UTF-16, with or without a mark", () => {
  for (const text of [TEXT, `\uFEFF${TEXT}`]) {
    for (const bytes of [Buffer.from(text), Buffer.from(text, "utf16le"), Buffer.from(text, "utf16le").swap16()]) {
      assert.equal(decodeText(bytes, "a.yaml"), TEXT);
    }
  }
  assert.equal(decodeText(new Uint8Array(), "a.yaml"), "");
});

Deno.test("decodeText() refuses other encodings, naming the file and the line", () => {
  assert.throws(() => decodeText(Buffer.from("a: 1\nname: José\n", "latin1"), "a.yaml"), /a.yaml:2: .*not valid UTF-8/);
  assert.throws(() => decodeText(Uint8Array.of(0xff, 0xfe, 0, 0, 97, 0, 0, 0), "a.yaml"), /UTF-32/);
  assert.throws(() => decodeText(Buffer.from("a: 1\n\0"), "a.yaml"), /a.yaml:2: .*NUL/);
});
