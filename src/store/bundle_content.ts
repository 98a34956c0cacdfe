/** A bundle's files in the store: chunks that no version points at until all of them are there. */
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { promisify } from "node:util";
import { deflateRaw, inflateRaw } from "node:zlib";
import { type Bundle, loadBundleSteps } from "../policy/bundle.ts";
import type { BundleFile } from "../policy/model.ts";
import { parse, splitBytes } from "./codec.ts";
import { type Database, type Entry, unavailable, under } from "./database.ts";
import { StoreInputError } from "./errors.ts";
import { KEYS } from "./layout.ts";
import { HOUR, pause } from "./timing.ts";

export interface BundleVersion {
  readonly version: number;
  readonly digest: string;
  readonly author: string;
  readonly created: number;
  readonly source: "upload" | "folder";
  /** Of all its files, in bytes. */
  readonly size: number;
}

export interface StoredBundle extends BundleVersion {
  /** Names its chunks. */
  readonly upload: string;
}

/** Well above what a loader accepts, which is where users meet the limit. */
const MAX_BUNDLE_BYTES = 64 * 1024 * 1024;
const CHUNKS_PER_CALL = 12;
const ABANDONED_AFTER = HOUR;
/** Replaces the time in an upload's marker once its chunks are being deleted. */
const ABANDONED = "0";
/** How long compiling may hold the thread before waiting requests are served. */
const COMPILE_SLICE = 8;

/** The same for the same paths and text, in whatever order. */
export function digestOf(files: readonly BundleFile[]): string {
  const hash = createHash("sha256");
  for (const { path, text } of files.toSorted((a, b) => a.path < b.path ? -1 : 1)) {
    hash.update(JSON.stringify([path, text]));
  }
  return `sha256:${hash.digest("hex")}`;
}

export function sizeOfFiles(files: readonly BundleFile[]): number {
  return files.reduce((sum, { text }) => sum + Buffer.byteLength(text), 0);
}

/** Stores the chunks under a marker, by which they are found and deleted if no version ever points at them. */
export async function uploadFiles(database: Database, files: readonly BundleFile[]): Promise<string> {
  if (sizeOfFiles(files) > MAX_BUNDLE_BYTES) {
    throw new StoreInputError("too_large", `Cannot store the bundle: it is larger than ${MAX_BUNDLE_BYTES} bytes`);
  }
  const upload = crypto.randomUUID();
  const key = KEYS.bundleUpload(upload);
  const chunks = splitBytes(await promisify(deflateRaw)(JSON.stringify(files.map(({ path, text }) => [path, text]))))
    .map((value, part) => ({ key: KEYS.bundleChunk(upload, part), value }));
  await database.commit([{ key, versionstamp: null }], [{ key, value: String(Date.now()) }]);
  const marker = await uploadMarker(database, upload);
  for (let at = 0; at < chunks.length; at += CHUNKS_PER_CALL) {
    if (!await database.commit([marker], chunks.slice(at, at + CHUNKS_PER_CALL))) throw tookTooLong();
  }
  return upload;
}

/** As a check, it fails once the upload has been given up. */
export async function uploadMarker(database: Database, upload: string): Promise<Entry> {
  const marker = await database.get(KEYS.bundleUpload(upload));
  if (!marker || marker.value === ABANDONED) throw tookTooLong();
  return marker;
}

export async function deleteAbandonedUploads(database: Database, now: number): Promise<void> {
  for await (const marker of database.scan(under(["bundle_upload"]))) {
    const { key, value } = marker;
    if (now - parse<number>(value) < ABANDONED_AFTER) continue;
    if (!await database.commit([marker], [{ key, value: ABANDONED }])) continue;
    await database.deleteRange(under(["bundle_chunk", key[1]]));
    await database.commit([], [{ key }]);
  }
}

export async function readFiles(database: Database, version: number): Promise<BundleFile[] | undefined> {
  const stored = parse<StoredBundle>((await database.get(KEYS.bundle(version)))?.value);
  if (!stored) return undefined;
  const chunks = await Array.fromAsync(
    database.scan(under(["bundle_chunk", stored.upload]), { batch: CHUNKS_PER_CALL }),
    ({ value }) => value as Uint8Array,
  );
  try {
    const pairs: [string, string][] = JSON.parse((await promisify(inflateRaw)(Buffer.concat(chunks))).toString());
    const files = pairs.map(([path, text]) => ({ path, text }));
    if (digestOf(files) === stored.digest) return files;
  } catch {
    // Refused below.
  }
  throw new Error(`Cannot read bundle ${version}: its stored files are damaged`);
}

/** Compiles in slices, between which requests are served. Gives nothing once the bundle is no longer wanted. */
export async function loadStoredBundle(
  database: Database,
  version: number,
  isWanted: () => boolean,
): Promise<Bundle | undefined> {
  const files = await readFiles(database, version);
  if (!files) throw new Error("it is missing from the store");
  const steps = loadBundleSteps(files);
  while (isWanted()) {
    for (const until = performance.now() + COMPILE_SLICE; performance.now() < until;) {
      const step = steps.next();
      if (step.done) return step.value;
    }
    await pause(0);
  }
  return undefined;
}

function tookTooLong(): Error {
  return unavailable("the upload took too long, and was given up");
}
