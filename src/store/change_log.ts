/** The mutations of each recent revision. Instances and backups replay them, and so never see half of a write. */
import { Buffer } from "node:buffer";
import { deflate, type Mutation, mutationFromJson, type MutationJson } from "./codec.ts";
import { mutationToJson, splitBytes, unpack } from "./codec.ts";
import type { Database, Write } from "./database.ts";
import type { Head } from "./head.ts";
import { KEYS } from "./layout.ts";
import { DAY } from "./timing.ts";

interface ChangeJson {
  readonly after: string;
  readonly write: string;
  readonly mutations: readonly MutationJson[];
}

const KEPT_FOR = DAY;

export function changeWrites(from: Head, to: Head, mutations: readonly Mutation[]): Write[] {
  const change: ChangeJson = { after: from.write, write: to.write, mutations: mutations.map(mutationToJson) };
  return splitBytes(deflate(JSON.stringify(change)))
    .map((value, part) => ({ key: KEYS.change(to.revision, part), value, expireIn: KEPT_FOR }));
}

/** What leads from one head to a later one, or nothing if the log no longer joins the two. */
export async function readChanges(database: Database, from: Head, to: Head): Promise<Mutation[] | undefined> {
  const revisions = new Map<unknown, Uint8Array[]>();
  if (to.revision > from.revision) {
    const range = { start: KEYS.change(from.revision + 1, 0), end: KEYS.change(to.revision + 1, 0) };
    for await (const { key: [, revision], value } of database.scan(range, { batch: 200 })) {
      revisions.set(revision, [...revisions.get(revision) ?? [], value as Uint8Array]);
    }
  }
  const mutations: Mutation[] = [];
  let reached = from.write;
  for (const parts of revisions.values()) {
    const change = readChange(parts);
    if (change?.after !== reached) return undefined;
    mutations.push(...change.mutations.map(mutationFromJson));
    reached = change.write;
  }
  return reached === to.write ? mutations : undefined;
}

function readChange(parts: Uint8Array[]): ChangeJson | undefined {
  try {
    return unpack(Buffer.concat(parts));
  } catch {
    // Some of its parts have expired.
    return undefined;
  }
}
