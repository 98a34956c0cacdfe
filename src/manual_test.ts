import assert from "node:assert/strict";
import { existsSync, globSync, readFileSync } from "node:fs";
import { join } from "node:path";

const ROOT = join(import.meta.dirname, "..");
const read = (path) => readFileSync(join(ROOT, path), "utf8");
const prose = (path) => read(path).replaceAll(/^```[^]*?^```/gm, "");
const pages = globSync("docs/*.md", { cwd: ROOT });

function anchorsOf(path) {
  return [...prose(path).matchAll(/^#+ (.*)$/gm)]
    .map(([, title]) => title.toLowerCase().replaceAll(/[^\w -]/g, "").replaceAll(" ", "-"));
}

Deno.test("the README lists every page, and every link and task in the manual exists", () => {
  assert.ok(pages.length > 10);
  const { tasks } = JSON.parse(read("deno.json"));
  const faults = pages.filter((page) => !read("README.md").includes(`(${page})`)).map((page) => `unlisted: ${page}`);
  for (const page of ["README.md", ...pages]) {
    for (const [link, file, anchor] of prose(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]+))?\)/g)) {
      const target = file ? join(page, "..", file) : page;
      const exists = existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor));
      if (!exists) faults.push(`${page}: ${link}`);
    }
    for (const [, task] of read(page).matchAll(/deno task ([\w:]+)/g)) {
      if (!tasks[task]) faults.push(`${page}: ${task}`);
    }
  }
  assert.deepEqual(faults, []);
});
