import { gunzipSync, gzipSync } from "node:zlib";
import { packTar, type ParsedTarEntryWithData, unpackTar } from "modern-tar";
import { isBundlePath } from "../../config/bundle_folder.ts";
import { decodeText } from "../../config/text.ts";
import type { BundleFile, Problem } from "../../policy/model.ts";
import { BundleError, quote } from "../../policy/problem.ts";
import { ApiError } from "../errors.ts";

export const MAX_UNPACKED_BYTES = 16 * 1024 * 1024;
const MAX_ENTRIES = 10_000;
const MAX_PATH_LENGTH = 1024;
const BLOCK = 512;
/** Room for each entry's header and padding, on top of the files themselves. */
const MAX_TAR_BYTES = MAX_UNPACKED_BYTES + MAX_ENTRIES * 2 * BLOCK;
const VERSION_FOLDER = /^(?:([^/]+)\/)??v(\d+)\//;

function tooLarge(): ApiError {
  return new ApiError(413, `The archive unpacks to more than ${MAX_UNPACKED_BYTES / 2 ** 20} MiB`);
}

function gunzip(bytes: Uint8Array): Uint8Array {
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) throw new ApiError(400, "The archive is not gzip data");
  try {
    return gunzipSync(bytes, { maxOutputLength: MAX_TAR_BYTES });
  } catch (error) {
    if (error instanceof RangeError) throw tooLarge();
    throw new ApiError(400, `The archive is cut short or damaged: ${(error as Error).message}`);
  }
}

async function untar(tar: Uint8Array): Promise<ParsedTarEntryWithData[]> {
  const entries = await unpackTar(tar, { strict: true }).catch((error: Error) => {
    throw new ApiError(400, `The archive is cut short, damaged or not a tar: ${error.message}`);
  });
  // Without its end mark, a tar that was cut between two files looks whole, and might lack a role that denies.
  if (tar.length < 2 * BLOCK || tar.subarray(-2 * BLOCK).some((byte) => byte !== 0)) {
    throw new ApiError(400, "The archive is cut short: the tar has no end mark");
  }
  if (entries.length > MAX_ENTRIES) throw new ApiError(413, `The archive has more than ${MAX_ENTRIES} entries`);
  if (entries.reduce((sum, { data }) => sum + (data?.length ?? 0), 0) > MAX_UNPACKED_BYTES) throw tooLarge();
  return entries;
}

/** Why an entry may not be in an archive, if it may not. */
function faultOf({ name, type }: ParsedTarEntryWithData["header"], path: string): string | undefined {
  if (name.length > MAX_PATH_LENGTH) return `the path is longer than ${MAX_PATH_LENGTH} characters`;
  if (/^([\\/]|[a-z]:[\\/])/i.test(name)) return "the path is absolute";
  if (name.split(/[\\/]/).includes("..")) return "the path climbs out of the folder";
  if (/\p{Cc}/u.test(name)) return "the path holds a control character";
  if (type === "file" || type === "directory") return undefined;
  // Editors leave links such as `.#roles.yaml`. Any other link might stand for a file or a folder of policies.
  if (!isBundlePath(path) && !isBundlePath(`${path}/policy.yaml`)) return undefined;
  return type === "link" || type === "symlink"
    ? 'links are not allowed: pack with "tar --dereference --hard-dereference", or use "postern bundle push"'
    : `only files and folders are allowed, not a ${type}`;
}

/** Where every file is under `v1/`, `v2/`, … of one folder, only the highest counts, as it does on disk. */
function highestVersion<File extends { path: string }>(files: readonly File[]): readonly File[] {
  const matches = files.map(({ path }) => VERSION_FOLDER.exec(path));
  const [first] = matches;
  if (!first || !matches.every((match): match is RegExpExecArray => match !== null && match[1] === first[1])) {
    return files;
  }
  const [folder] = matches.reduce((best, match) => Number(match[2]) > Number(best[2]) ? match : best);
  return files.filter(({ path }) => path.startsWith(folder))
    .map((file) => ({ ...file, path: file.path.slice(folder.length) }));
}

/** The policy files of a gzipped tar, read in memory. Throws `ApiError` or `BundleError`. */
export async function readArchive(bytes: Uint8Array): Promise<BundleFile[]> {
  const problems: Problem[] = [];
  const found = new Map<string, Uint8Array>();
  for (const { header, data } of await untar(gunzip(bytes))) {
    const path = header.name.split("/").filter((part) => part !== "" && part !== ".").join("/");
    const isPolicy = header.type === "file" && isBundlePath(path);
    const fault = faultOf(header, path) ?? (isPolicy && found.has(path) ? "it is there twice" : undefined);
    if (fault) {
      const file = header.name.slice(0, MAX_PATH_LENGTH);
      problems.push({ file, line: 0, field: "", message: `Cannot unpack ${quote(file)}: ${fault}` });
    } else if (isPolicy) found.set(path, data ?? new Uint8Array());
  }
  const files: BundleFile[] = [];
  for (const { path, data } of highestVersion([...found].map(([path, data]) => ({ path, data })))) {
    try {
      files.push({ path, text: decodeText(data, path) });
    } catch (error) {
      if (!(error instanceof BundleError)) throw error;
      problems.push(...error.problems);
    }
  }
  if (problems.length > 0) throw new BundleError(problems);
  return files;
}

/** An archive from which `readArchive` reads exactly these files. The same files give the same bytes. */
export async function writeArchive(files: readonly BundleFile[]): Promise<Uint8Array> {
  const entries = files.map(({ path, text }) => {
    const body = new TextEncoder().encode(text);
    // Under a version folder of their own, no path of theirs can be taken for one.
    return { header: { name: `v1/${path}`, size: body.length, mtime: new Date(0) }, body };
  });
  return gzipSync(await packTar(entries));
}
