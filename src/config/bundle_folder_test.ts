import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { isBundlePath, readBundleFolder } from "./bundle_folder.ts";

/** Makes the files, of which `-> target` is a link, and gives the paths that are read from `start`. */
async function pathsIn(files, start = ".") {
  const root = await Deno.makeTempDir();
  try {
    for (const [path, content] of Object.entries(files)) {
      await Deno.mkdir(dirname(join(root, path)), { recursive: true });
      if (typeof content !== "string") await Deno.writeFile(join(root, path), content);
      else if (content.startsWith("-> ")) await Deno.symlink(content.slice(3), join(root, path));
      else await Deno.writeTextFile(join(root, path), content);
    }
    return (await readBundleFolder(join(root, start))).map(({ path }) => path);
  } finally {
    await Deno.remove(root, { recursive: true });
  }
}

const empty = (...paths) => Object.fromEntries(paths.map((path) => [path, ""]));

Deno.test("policy files are read from subfolders, and litter is not", async () => {
  const kept = ["a.yml", "b/c.JSON", "d.yaml"];
  const litter = ["._d.yaml", ".DS_Store", "d.yaml~", ".git/e.yaml", "README.md", "__MACOSX/f.yaml"];
  assert.deepEqual(await pathsIn(empty(...litter, ...kept)), kept);
  assert.deepEqual([...kept, ...litter].filter((path) => isBundlePath(`./${path}`)), kept);
});

Deno.test("a mounted ConfigMap loads each file once", async () => {
  const files = { "..2026_01_02/a.yaml": "", "..data": "-> ..2026_01_02", "a.yaml": "-> ..data/a.yaml" };
  assert.deepEqual(await pathsIn(files), ["a.yaml"]);
});

Deno.test("a folder of versions gives its highest, unless it has policies of its own", async () => {
  const versions = { ...empty("v2/old.yaml", "v10/new.yaml", "README.md"), current: "-> v10" };
  assert.deepEqual(await pathsIn(versions), ["new.yaml"]);
  assert.deepEqual(await pathsIn(empty("v1/a.yaml", "deny.yaml")), ["deny.yaml", "v1/a.yaml"]);
  assert.deepEqual(await pathsIn(versions, "v2/old.yaml"), ["old.yaml"]);
});

Deno.test("links that lead back or twice to one file add nothing", async () => {
  const files = { ...empty("in/a.yaml", "beside.yaml"), "in/b.yaml": "-> a.yaml", "in/self": "-> .", "in/up": "-> .." };
  assert.deepEqual(await pathsIn(files, "in"), ["a.yaml"]);
});

Deno.test("what cannot be read is refused by name, not skipped", async () => {
  await assert.rejects(
    pathsIn({ "a.yaml": "", "deny.yaml": "-> gone.yaml" }),
    /deny.yaml: cannot read it: there is no such/,
  );
  await assert.rejects(pathsIn({ "a.yaml": "-> b.yaml", "b.yaml": "-> a.yaml" }), /links form a loop/);
  await assert.rejects(
    pathsIn({ "a.yaml": Uint8Array.of(97, 233), "b.yaml": Uint8Array.of(97, 233) }),
    /a.yaml:1.*\nb.yaml:1/,
  );
  await assert.rejects(pathsIn(empty("README.md")), /found no .yaml/);
  await assert.rejects(pathsIn({}, "gone"), /no such file or folder/);
  const half = new Uint8Array(9 * 1024 * 1024);
  await assert.rejects(pathsIn({ "a.yaml": half, "b.yaml": half }), /larger than 16 MiB/);
});
