import { dirname, join } from "node:path";

/** A folder with these files, for `using`. `write` adds or replaces one and gives its path. */
export function folderWith(files = {}) {
  const dir = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "postern-test-" }));
  const path = (name) => join(dir, name);
  function write(name, content, mode = 0o600) {
    Deno.mkdirSync(dirname(path(name)), { recursive: true });
    Deno.writeFileSync(path(name), typeof content === "string" ? new TextEncoder().encode(content) : content, { mode });
    return path(name);
  }
  for (const [name, content] of Object.entries(files)) write(name, content);
  return { dir, path, write, [Symbol.dispose]: () => Deno.removeSync(dir, { recursive: true }) };
}
