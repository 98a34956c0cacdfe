import { join } from "node:path";
import { fingerprint } from "./layout.ts";

/** A line that this instance keeps in its data folder about `subject`. A host with no lasting disk forgets it. */
export class Memo {
  readonly path: string;
  readonly #dataDir: string;

  constructor(dataDir: string, { kind, subject }: { kind: string; subject: string }) {
    this.#dataDir = dataDir;
    this.path = join(dataDir, `${kind}-${fingerprint(subject).slice(0, 16)}`);
  }

  async read(): Promise<string | undefined> {
    return (await Deno.readTextFile(this.path).catch(() => "")).trim() || undefined;
  }

  /** False when the disk takes no writes. */
  async write(line: string): Promise<boolean> {
    const draft = `${this.path}.${crypto.randomUUID()}`;
    try {
      await Deno.mkdir(this.#dataDir, { recursive: true, mode: 0o700 });
      await Deno.writeTextFile(draft, `${line}\n`, { mode: 0o600 });
      await Deno.rename(draft, this.path);
      return true;
    } catch {
      return false;
    }
  }
}

/** Which store an instance found at a URL, so that an empty one in its place is noticed after a restart too. */
export function storeMemo({ dataDir, url }: { dataDir: string; url?: string }): Memo | undefined {
  return url === undefined ? undefined : new Memo(dataDir, { kind: "store", subject: url });
}
