import assert from "node:assert/strict";
import { gunzipSync, gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { packTar } from "modern-tar";
import { BundleError } from "../../policy/problem.ts";
import { ApiError } from "../errors.ts";
import { readArchive, writeArchive } from "./archive.ts";

const SEED = 5;
const file = (name, text = "a: 1\n") => {
  const body = typeof text === "string" ? new TextEncoder().encode(text) : text;
  return { header: { name, size: body.length, mtime: new Date(0) }, body };
};
const special = (name, type) => ({ header: { name, type, size: 0, linkname: "other.yaml" } });
const read = async (...entries) => readArchive(gzipSync(await packTar(entries)));
const pathsOf = async (...names) => (await read(...names.map((name) => file(name)))).map(({ path }) => path);

Deno.test("readArchive() keeps policy files and ignores what macOS, editors and Kubernetes add", async () => {
  const litter = ["._a.yaml", ".DS_Store", "a.yaml~", "README.md", "..data/a.yaml", ".git/x.json"];
  assert.deepEqual(await pathsOf("./a.yaml", "team//b.yml", ...litter), ["a.yaml", "team/b.yml"]);
  assert.equal((await read(file("a.yaml"), special(".#a.yaml", "symlink"))).length, 1);
});

Deno.test("readArchive() takes the highest version folder only when there is nothing else", async () => {
  assert.deepEqual(await pathsOf("v2/old.yaml", "v10/new.yaml"), ["new.yaml"]);
  assert.deepEqual(await pathsOf("policies/v1/old.yaml", "policies/v2/new.yaml"), ["new.yaml"]);
  assert.deepEqual(await pathsOf("v1/a.yaml", "b.yaml"), ["v1/a.yaml", "b.yaml"]);
  assert.deepEqual(await pathsOf("eu/v1/a.yaml", "us/v2/b.yaml"), ["eu/v1/a.yaml", "us/v2/b.yaml"]);
});

Deno.test("readArchive() refuses links, devices, and paths that climb, repeat or hold controls", async () => {
  for (
    const [entry, message] of [
      [special("b.yaml", "symlink"), /links are not allowed/],
      [special("folder", "symlink"), /links are not allowed/],
      [special("b.yaml", "link"), /links are not allowed/],
      [special("b.yaml", "fifo"), /not a fifo/],
      [file("../b.yaml"), /climbs/],
      [file("x/../../b.txt"), /climbs/],
      [file("x\\..\\b.yaml"), /climbs/],
      [file("/etc/b.yaml"), /absolute/],
      [file("b\n.yaml"), /control character/],
      [file(`${"x".repeat(1100)}.yaml`), /longer than 1024/],
      [file("./a.yaml"), /twice/],
    ]
  ) await assert.rejects(read(file("a.yaml"), entry), { name: "BundleError", message });
});

Deno.test("readArchive() counts every unpacked byte, ignored files too", async () => {
  const tooLarge = { status: 413, message: /more than 16 MiB/ };
  await assert.rejects(read(file("a.yaml"), file("big.bin", new Uint8Array(16 * 2 ** 20))), tooLarge);
  const member = gzipSync(new Uint8Array(2 ** 20));
  await assert.rejects(readArchive(await new Blob(Array(4096).fill(member)).bytes()), tooLarge);
});

Deno.test("readArchive() refuses an archive that is cut anywhere, before or after compression", async () => {
  const tar = await packTar([file("allow.yaml"), file("deny.yaml")]);
  const packed = gzipSync(tar);
  for (let length = 0; length < packed.length; length++) {
    await assert.rejects(readArchive(packed.subarray(0, length)), { status: 400 }, `gzip cut at ${length}`);
  }
  for (let length = 0; length < tar.length; length += 64) {
    await assert.rejects(readArchive(gzipSync(tar.subarray(0, length))), { status: 400 }, `tar cut at ${length}`);
  }
});

Deno.test("writeArchive() and readArchive() round-trip any files", async () => {
  const part = fc.constantFrom("v1", "v2", "rôles", "a b", "x".repeat(120));
  const path = fc.array(part, { minLength: 1, maxLength: 3 }).map((parts) => `${parts.join("/")}.yaml`);
  const text = fc.array(fc.constantFrom("a: 1", "\n", "é", "# 😀")).map((parts) => parts.join(""));
  const files = fc.uniqueArray(fc.record({ path, text }, { noNullPrototype: true }), { selector: (one) => one.path });
  await fc.assert(
    fc.asyncProperty(files, async (given) => assert.deepEqual(await readArchive(await writeArchive(given)), given)),
    { seed: SEED, numRuns: 100 },
  );
});

/** Makes each header's checksum right again, so that damage reaches the code behind that check. */
function mendChecksums(tar, headers) {
  for (const start of headers) {
    const block = tar.subarray(start, start + 512).fill(32, 148, 156);
    const sum = block.reduce((total, byte) => total + byte, 0);
    block.set(new TextEncoder().encode(`${sum.toString(8).padStart(6, "0")}\0`), 148);
  }
}

Deno.test("readArchive() gives safe paths or a clean refusal, however a tar is damaged", async () => {
  const sample = gunzipSync(
    await writeArchive([
      { path: "aa/bb/roles.yaml", text: "kind: role\n" },
      { path: `${"long".repeat(70)}.yaml`, text: "kind: user\n" },
    ]),
  );
  const headers = [0, 1024, 2048];
  const offset = fc.oneof(fc.nat(12), fc.integer({ min: 124, max: 157 }), fc.nat(1023));
  const byte = fc.oneof(fc.constantFrom(..."./\\\0 0127xgLKS").map((one) => one.charCodeAt(0)), fc.nat(255));
  const edits = fc.array(fc.tuple(fc.constantFrom(...headers), offset, byte), { minLength: 1, maxLength: 6 });
  const outcomes = new Set();
  await fc.assert(
    fc.asyncProperty(edits, async (changes) => {
      const tar = new Uint8Array(sample);
      for (const [start, at, value] of changes) tar[start + at] = value;
      mendChecksums(tar, headers);
      const result = await readArchive(gzipSync(tar)).catch((error) => error);
      outcomes.add(result.constructor);
      if (result instanceof ApiError || result instanceof BundleError) return;
      for (const { path } of result) assert.doesNotMatch(path, /^\/|(^|\/)\.\.?(\/|$)|\p{Cc}/u);
    }),
    { seed: SEED, numRuns: 1500 },
  );
  assert.deepEqual(outcomes, new Set([Array, ApiError, BundleError]));
});
