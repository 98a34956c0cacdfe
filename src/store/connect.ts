import { join } from "node:path";
import { Database, unavailable } from "./database.ts";
import { messageOf } from "./errors.ts";
import { pause } from "./timing.ts";

export interface StoreLocation {
  /** Holds the SQLite file, and what this instance remembers of a remote store. */
  readonly dataDir: string;
  /** A KV Connect server. Its token is read from `DENO_KV_ACCESS_TOKEN`. */
  readonly url?: string;
  /** Without a `url`: the database that Deno Deploy assigns to the app. */
  readonly hosted?: boolean;
  /** How long one call to the store may take. */
  readonly deadline?: number;
}

export const SQLITE_FILE = "store.sqlite";
const OPEN_DEADLINE = 10_000;

export async function connect({ dataDir, url, hosted, deadline }: StoreLocation): Promise<Database> {
  if (url !== undefined && !Deno.env.get("DENO_KV_ACCESS_TOKEN")) {
    throw unavailable(`DENO_KV_ACCESS_TOKEN is not set. It must hold the access token of ${url}`);
  }
  try {
    if (url === undefined && !hosted) return new Database(await openFile(dataDir), { deadline });
    const reconnect = (): Promise<Deno.Kv> => inTime(url === undefined ? openHosted() : Deno.openKv(url), deadline);
    return new Database(await reconnect(), { reconnect, deadline });
  } catch (cause) {
    const where = url ?? (hosted ? "the app's database" : join(dataDir, SQLITE_FILE));
    throw unavailable(`${where} did not open: ${messageOf(cause)}`, cause);
  }
}

/** Opening a remote store asks its server, which may never answer. */
function inTime(opening: Promise<Deno.Kv>, deadline: number = OPEN_DEADLINE): Promise<Deno.Kv> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      reject(new Error(`it did not answer within ${deadline / 1000} s`));
      opening.then((kv) => kv.close(), () => {});
    }, deadline);
    opening.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

async function openFile(dataDir: string): Promise<Deno.Kv> {
  const path = join(dataDir, SQLITE_FILE);
  await Deno.mkdir(dataDir, { recursive: true, mode: 0o700 });
  // The file holds private keys. SQLite gives its journal files the mode of this one. An existing file is never
  // opened here, because closing it would drop the locks that SQLite holds on it in this process.
  try {
    Deno.openSync(path, { createNew: true, write: true, mode: 0o600 }).close();
  } catch (error) {
    if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
    if (Deno.build.os !== "windows" && (await Deno.stat(path)).mode! & 0o077) await Deno.chmod(path, 0o600);
  }
  for (let attempt = 1;; attempt++) {
    try {
      return await Deno.openKv(path);
    } catch (error) {
      // Processes that start together race to create the tables.
      if (attempt === 50 || !/locked|busy|already exists/i.test(messageOf(error))) throw error;
      await pause(20 + Math.random() * 80);
    }
  }
}

async function openHosted(): Promise<Deno.Kv> {
  const kv = await Deno.openKv();
  if (!await isLocal(kv)) return kv;
  kv.close();
  throw new Error(
    "this instance was given a private store, which would share no locks with the others. " +
      'Assign a Deno KV database to the app with "deno deploy database assign"',
  );
}

/** Only a store inside this process has queues. The check cannot pass, so nothing is queued. */
async function isLocal(kv: Deno.Kv): Promise<boolean> {
  try {
    await kv.atomic().check({ key: ["head"], versionstamp: "f".repeat(20) }).enqueue(null).commit();
    return true;
  } catch {
    return false;
  }
}
