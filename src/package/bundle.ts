/** Builds dist/ for the npm package. Deno does not run TypeScript under node_modules, so that holds JavaScript. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

interface Graph {
  readonly modules: readonly { readonly npmPackage?: string }[];
  readonly npmPackages: Readonly<
    Record<string, { readonly dependencies: readonly string[]; readonly localPath: string }>
  >;
}

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

async function deno(...args: string[]): Promise<string> {
  const { success, stdout } = await new Deno.Command(Deno.execPath(), { args, cwd: ROOT, stderr: "inherit" }).output();
  if (!success) throw new Error(`deno ${args[0]} failed`);
  return new TextDecoder().decode(stdout);
}

/** The bundle holds copies of other people's code, whose licences ask that their text go with it. */
function licences({ modules, npmPackages }: Graph): string {
  const used = new Set(modules.flatMap(({ npmPackage }) => npmPackage ?? []));
  for (const id of used) for (const dependency of npmPackages[id].dependencies) used.add(dependency);
  return [...used].sort().map((id) => {
    const folder = npmPackages[id].localPath;
    const files = [...Deno.readDirSync(folder)].filter(({ name }) => /^(licen[cs]e|notice)/i.test(name));
    const texts = files.map(({ name }) => Deno.readTextFileSync(join(folder, name)).trim());
    const { name, version, license } = JSON.parse(Deno.readTextFileSync(join(folder, "package.json")));
    return [`== ${name} ${version} (${license}) ==`, ...texts, ""].join("\n\n");
  }).join("");
}

rmSync(join(ROOT, "dist"), { recursive: true, force: true });
// Split, so that a command loads only what it needs. Do not add --keep-names: with it, `require` is left broken.
await deno("bundle", "--quiet", "--minify", "--code-splitting", "--outdir", "dist/bundle", "main.ts");
const graph = JSON.parse(await deno("info", "--json", "main.ts"));
await Deno.writeTextFile(join(ROOT, "dist/THIRD_PARTY_LICENSES.txt"), licences(graph));
