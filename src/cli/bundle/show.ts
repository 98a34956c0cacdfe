import { dirname, isAbsolute, join } from "node:path";
import type { VersionName } from "../../api/admin/bundle_operations.ts";
import type { BundleFile } from "../../policy/model.ts";
import { withAdmin } from "../admin.ts";
import { CliError } from "../errors.ts";
import type { AdminOptions } from "../options.ts";
import { type Format, note, print, printJson, printList, safeLines, safeText, shortTime, write } from "../output.ts";

type Options = AdminOptions & { format: Format };

export async function list(options: Options & { limit: number }): Promise<void> {
  printList(await withAdmin(options, (admin) => admin.bundles(options.limit)), {
    format: options.format,
    empty: "No bundles.",
    columns: {
      VERSION: ({ version }) => version,
      STATE: ({ active }) => active ? "active" : "",
      CREATED: ({ created }) => shortTime(created),
      AUTHOR: ({ author }) => author,
      SOURCE: ({ source }) => source,
      DIGEST: ({ digest }) => digest.slice(0, "sha256:".length + 12),
    },
  });
}

export async function diff(first: VersionName, second: VersionName | undefined, options: Options): Promise<void> {
  const [from, to] = second === undefined ? [undefined, first] : [first, second];
  const result = await withAdmin(options, (admin) => admin.diff(from, to));
  if (options.format === "json") return printJson(result);
  const { renderDiff } = await import("../../analysis/render.ts");
  note(`From ${result.from === null ? "no bundle" : `version ${result.from}`} to version ${result.to}:`);
  for (const line of renderDiff(result)) print(safeText(line));
}

export async function get(version: VersionName, options: Options & { output?: string }): Promise<void> {
  const bundle = await withAdmin(options, (admin) => admin.bundle(version, { files: true }));
  const files = bundle.files ?? [];
  if (options.output !== undefined) {
    await writeFolder(options.output, files);
    return note(`Wrote the files of version ${bundle.version} to ${safeText(options.output)}`);
  }
  if (options.format === "json") return printJson(bundle);
  // JSON is YAML too, so this is one stream of documents that can be pushed again.
  const stream = files.map(({ path, text }) => `--- # ${safeText(path)}\n${text.replace(/\n?$/, "\n")}`).join("");
  write(Deno.stdout.isTerminal() ? safeLines(stream.replaceAll("\r\n", "\n")) : stream);
}

async function writeFolder(folder: string, files: readonly BundleFile[]): Promise<void> {
  const stray = files.find(({ path }) => isAbsolute(path) || path.split(/[\\/]/).includes(".."));
  if (stray) throw new CliError(`Cannot write "${stray.path}": it would lie outside ${folder}`);
  if ((await Deno.stat(folder).catch(() => undefined))?.isFile) throw new CliError(`${folder} is a file, not a folder`);
  await Deno.mkdir(folder, { recursive: true });
  if ((await Array.fromAsync(Deno.readDir(folder))).length > 0) {
    throw new CliError(`Cannot write to ${folder}: it is not empty`);
  }
  for (const { path, text } of files) {
    await Deno.mkdir(dirname(join(folder, path)), { recursive: true });
    await Deno.writeTextFile(join(folder, path), text, { createNew: true });
  }
}
