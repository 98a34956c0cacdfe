import assert from "node:assert/strict";
import { globSync, readFileSync } from "node:fs";
import { join, relative, sep } from "node:path";

const SOURCE = import.meta.dirname;
const table = readFileSync(join(SOURCE, "../docs/architecture.md"), "utf8").matchAll(/^\| `(\w+)\/` +\| (.*?) +\|$/gm);
const layers = [...table].map(([, name, job]) => ({ name, isPure: job.endsWith("Pure") }));
const rankOf = (path) => layers.findIndex(({ name }) => name === path.split(sep)[0]);
const files = globSync("*/**/*.{ts,tsx}", { cwd: SOURCE }).filter((path) => !path.endsWith("_test.ts"))
  .map((path) => ({ path, text: readFileSync(join(SOURCE, path), "utf8") }));

Deno.test("each folder is in the manual, and imports only those above it", () => {
  assert.ok(files.length > 100);
  for (const { path, text } of files) {
    assert.notEqual(rankOf(path), -1, `${path} is in no folder of docs/architecture.md`);
    for (const [, specifier] of text.matchAll(/(?:from |import\()"(\.[^"]+\.tsx?)"/g)) {
      const target = relative(SOURCE, join(SOURCE, path, "..", specifier));
      assert.ok(rankOf(target) <= rankOf(path), `${path} imports ${target}`);
    }
  }
});

Deno.test("the code that decides has no I/O and no clock, and only the store opens Deno KV", () => {
  assert.equal(layers.filter(({ isPure }) => isPure).length, 4);
  for (const { path, text } of files) {
    if (layers[rankOf(path)]?.isPure) {
      assert.equal(
        text.match(/\bDeno\.|Date\.now|new Date\(\)|"node:|\bfetch\(|\beval\(|new Function/)?.[0],
        undefined,
        path,
      );
    }
    if (!path.startsWith("store")) assert.ok(!text.includes("Deno.openKv"), path);
  }
});
