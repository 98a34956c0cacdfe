/** A backup is JSON lines: a header, one line for each key, and a last line with the count and hash of the others. */
import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { type Mutation, mutationFromJson, mutationToJson } from "./codec.ts";
import { StoreFormatError } from "./errors.ts";
import { assertFormat } from "./head.ts";

export interface BackupHeader {
  readonly postern_backup: number;
  readonly store: string;
  readonly created: string;
}

const WRITE_SIZE = 1024 * 1024;
const MAX_LINE = 1024 * 1024;

/** The file appears whole or not at all, and only its owner can read it. Gives the number of records. */
export async function writeBackupFile(
  path: string,
  { header, records }: { header: BackupHeader; records: AsyncIterable<Mutation> },
): Promise<number> {
  const draft = `${path}.${crypto.randomUUID().slice(0, 8)}.partial`;
  const hash = createHash("sha256");
  let count = 0;
  try {
    using file = await Deno.open(draft, { write: true, createNew: true, mode: 0o600 });
    const write = async (text: string): Promise<void> => {
      const bytes = new TextEncoder().encode(text);
      hash.update(bytes);
      for (let at = 0; at < bytes.length;) at += await file.write(bytes.subarray(at));
    };
    let text = `${JSON.stringify(header)}\n`;
    for await (const record of records) {
      text += `${JSON.stringify(mutationToJson(record))}\n`;
      count++;
      if (text.length >= WRITE_SIZE) text = await write(text).then(() => "");
    }
    await write(text);
    await write(`${JSON.stringify({ records: count, sha256: hash.copy().digest("hex") })}\n`);
    await file.sync();
    await Deno.rename(draft, path);
  } catch (error) {
    await Deno.remove(draft).catch(() => {});
    throw error;
  }
  return count;
}

/** Hands each record to `take`. Only its return shows that the file was whole. */
export async function readBackupFile(
  path: string,
  take?: (record: Mutation) => Promise<void>,
): Promise<{ header: BackupHeader; records: number }> {
  const hash = createHash("sha256");
  let header: BackupHeader | undefined;
  let records = 0;
  let isWhole = false;
  for await (const line of linesOf(path)) {
    const json = parseLine(line);
    if (!header) {
      if (json?.postern_backup === undefined) throw refusal(path, "it is not a Postern backup");
      assertFormat(json.postern_backup, `the backup ${path}`);
      header = json as unknown as BackupHeader;
    } else if (isWhole || !json) {
      throw refusal(path, `it is cut short or damaged at line ${records + 2}`);
    } else if (Array.isArray(json)) {
      await take?.(mutationFromJson([json[0], json[1]]));
      records++;
    } else {
      isWhole = json.records === records && json.sha256 === hash.copy().digest("hex");
      if (!isWhole) throw refusal(path, "it is damaged, since its content does not match its checksum");
    }
    hash.update(`${line}\n`);
  }
  if (!header) throw refusal(path, "it is empty");
  if (!isWhole) throw refusal(path, "it is cut short");
  return { header, records };
}

async function* linesOf(path: string): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  let rest = "";
  for await (const chunk of createReadStream(path, { highWaterMark: WRITE_SIZE })) {
    const lines = (rest + decoder.decode(chunk, { stream: true })).split(/\r?\n/);
    rest = lines.pop()!;
    yield* lines.filter((line) => line !== "");
    if (rest.length > MAX_LINE) break;
  }
  if (rest !== "") yield rest;
}

function parseLine(line: string): Record<string, unknown> | undefined {
  try {
    return JSON.parse(line) ?? undefined;
  } catch {
    return undefined;
  }
}

function refusal(path: string, reason: string): StoreFormatError {
  return new StoreFormatError(`Cannot restore from ${path}: ${reason}`);
}
