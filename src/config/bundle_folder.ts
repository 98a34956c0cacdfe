/** Reads the files of a bundle from disk. */

import { basename, dirname, join } from "node:path";
import type { BundleFile, Problem } from "../policy/model.ts";
import { BundleError } from "../policy/problem.ts";
import { decodeText } from "./text.ts";

export const MAX_FOLDER_BYTES = 16 * 1024 * 1024;
export const MAX_FOLDER_ENTRIES = 50_000;
const READS_AT_ONCE = 32;

interface Found {
  /** Within the bundle. */
  readonly path: string;
  readonly realPath: string;
  readonly size: number;
}

/** Whether a path within a bundle's folder or archive holds policies. Hidden files and folders and backups do not. */
export function isBundlePath(path: string): boolean {
  const parts = path.split("/").filter((part) => part !== "" && part !== ".");
  return /\.(ya?ml|json)$/i.test(path) && !parts.some(isIgnored);
}

/** A mounted ConfigMap keeps its real files in hidden `..` folders, and links to each by its own name. */
function isIgnored(name: string): boolean {
  return name.startsWith(".") || name.endsWith("~") || name === "__MACOSX";
}

/**
 * The policy files of a folder, sorted by path; or of its highest `vN/`, if it has policies nowhere else; or the one
 * file that `path` names. Links are followed, and a file counts once however many lead to it. Throws `BundleError`.
 */
export async function readBundleFolder(path: string): Promise<BundleFile[]> {
  const info = await attempt(path, () => Deno.stat(path));
  const found = info.isDirectory
    ? await new Walk().files(await bundleRoot(path))
    : [{ path: basename(path), realPath: path, size: info.size }];
  if (found.length === 0) throw refusal(path, "found no .yaml, .yml or .json file");
  if (found.reduce((total, { size }) => total + size, 0) > MAX_FOLDER_BYTES) {
    throw refusal(path, "the bundle is larger than 16 MiB");
  }
  const files: BundleFile[] = [];
  const problems: Problem[] = [];
  for (let start = 0; start < found.length; start += READS_AT_ONCE) {
    for (const result of await Promise.allSettled(found.slice(start, start + READS_AT_ONCE).map(read))) {
      if (result.status === "fulfilled") files.push(result.value);
      else if (result.reason instanceof BundleError) problems.push(...result.reason.problems);
      else throw result.reason;
    }
  }
  if (problems.length > 0) throw new BundleError(problems);
  return files.sort((a, b) => a.path < b.path ? -1 : 1);
}

/** The folder that `readBundleFolder` reads for `path`, to which the paths of its files are relative. */
export async function bundleRoot(path: string): Promise<string> {
  const versions = (await namesIn(path)).filter((name) => /^v\d+$/.test(name));
  if (versions.length === 0) return path;
  const others = await new Walk().files(path, versions);
  if (others.length > 0) return path;
  return join(path, versions.reduce((a, b) => Number(b.slice(1)) > Number(a.slice(1)) ? b : a));
}

class Walk {
  readonly #seen = new Set<string>();
  readonly #found: Found[] = [];
  #entries = 0;

  /** `skipped` names entries of the root that are not entered, not even through a link. */
  async files(root: string, skipped: readonly string[] = []): Promise<Found[]> {
    const realRoot = await attempt(root, () => Deno.realPath(root));
    for (const name of skipped) this.#seen.add(await attempt(name, () => Deno.realPath(join(root, name))));
    // A link to a folder above is a loop too, and following it would bring in the bundle's neighbours.
    for (let above = realRoot; !this.#seen.has(dirname(above)); above = dirname(above)) this.#seen.add(dirname(above));
    await this.#folder(realRoot, "");
    return this.#found;
  }

  async #folder(folder: string, prefix: string): Promise<void> {
    this.#seen.add(folder);
    for (const name of await namesIn(folder)) {
      const path = prefix + name;
      if (++this.#entries > MAX_FOLDER_ENTRIES) {
        throw refusal(path, `more than ${MAX_FOLDER_ENTRIES} files and folders`);
      }
      // A broken link is a fault whatever its name: it may have led to a folder of deny rules.
      const realPath = await attempt(path, () => Deno.realPath(join(folder, name)));
      if (this.#seen.has(realPath)) continue;
      const info = await attempt(path, () => Deno.stat(realPath));
      if (info.isDirectory) await this.#folder(realPath, `${path}/`);
      else if (isBundlePath(name)) {
        if (!info.isFile) throw refusal(path, "cannot read it: it is not a regular file");
        this.#seen.add(realPath);
        this.#found.push({ path, realPath, size: info.size });
      }
    }
  }
}

async function namesIn(folder: string): Promise<string[]> {
  const entries = await attempt(folder, () => Array.fromAsync(Deno.readDir(folder)));
  return entries.map(({ name }) => name).filter((name) => !isIgnored(name)).sort();
}

async function read({ path, realPath, size }: Found): Promise<BundleFile> {
  const bytes = await attempt(path, () => size > 0 ? Deno.readFile(realPath) : readUnsized(realPath));
  return { path, text: decodeText(bytes, path) };
}

/** A pipe, such as `/dev/stdin`, tells no size beforehand. */
async function readUnsized(path: string): Promise<Uint8Array> {
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let total = 0;
  for await (const chunk of (await Deno.open(path)).readable) {
    if ((total += chunk.length) > MAX_FOLDER_BYTES) throw new Error("it is larger than 16 MiB");
    chunks.push(chunk);
  }
  return await new Blob(chunks).bytes();
}

async function attempt<T>(path: string, action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    const cause = error instanceof Deno.errors.NotFound
      ? "there is no such file or folder"
      : error instanceof Deno.errors.FilesystemLoop
      ? "its links form a loop"
      : (error as Error).message.replace(/ \(os error.*/, "");
    throw refusal(path, `cannot read it: ${cause}`);
  }
}

function refusal(file: string, message: string): BundleError {
  return new BundleError([{ file, line: 0, field: "", message }]);
}
