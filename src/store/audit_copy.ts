import { Buffer } from "node:buffer";
import { dirname } from "node:path";
import type { Log } from "../config/log.ts";
import { messageOf } from "./errors.ts";
import { coalesce } from "./timing.ts";

const MAX_WAITING_BYTES = 16 * 1024 * 1024;

/** Every event of this instance, as JSON lines in a file or on stdout. A slow reader delays nothing. */
export class AuditCopy {
  /** Events that were dropped or could not be written. */
  lost = 0;
  /** Settles when all that was given has been written or counted as lost. */
  readonly flush: () => Promise<void> = coalesce(() => this.#drain());
  readonly #path: string;
  readonly #log: Log;
  #waiting: { bytes: Uint8Array; events: number }[] = [];
  #waitingBytes = 0;
  #isLosing = false;

  private constructor(path: string, log: Log) {
    this.#path = path;
    this.#log = log;
  }

  /** `-` is stdout. */
  static async open(path: string, log: Log): Promise<AuditCopy> {
    try {
      if (path !== "-") {
        await Deno.mkdir(dirname(path), { recursive: true });
        (await openFile(path)).close();
      }
    } catch (cause) {
      throw new Error(`Cannot open the audit file ${path}: ${messageOf(cause)}`, { cause });
    }
    return new AuditCopy(path, log);
  }

  write(lines: readonly string[]): void {
    if (lines.length === 0) return;
    if (this.#waitingBytes > MAX_WAITING_BYTES) return this.#lose(lines.length, "its reader is too slow");
    const bytes = Buffer.from(`${lines.join("\n")}\n`);
    this.#waiting.push({ bytes, events: lines.length });
    this.#waitingBytes += bytes.length;
    void this.flush();
  }

  async #drain(): Promise<void> {
    const taken = this.#waiting;
    if (taken.length === 0) return;
    this.#waiting = [];
    const bytes = Buffer.concat(taken.map(({ bytes }) => bytes));
    try {
      // Opened each time, so that a rotated file needs no signal.
      using file = this.#path === "-" ? undefined : await openFile(this.#path);
      for (let at = 0; at < bytes.length;) at += await (file ?? Deno.stdout).write(bytes.subarray(at));
      this.#isLosing = false;
    } catch (error) {
      this.#lose(taken.reduce((sum, { events }) => sum + events, 0), messageOf(error));
    }
    this.#waitingBytes -= bytes.length;
  }

  #lose(events: number, reason: string): void {
    if (!this.#isLosing) this.#log.error("audit file is losing events", { file: this.#path, reason });
    this.#isLosing = true;
    this.lost += events;
  }
}

function openFile(path: string): Promise<Deno.FsFile> {
  return Deno.open(path, { append: true, create: true, mode: 0o600 });
}
