import { Buffer } from "node:buffer";
import type { Audit } from "./audit.ts";
import { splitBytes } from "./codec.ts";
import { type Database, unavailable, type Write } from "./database.ts";
import { StoreInputError } from "./errors.ts";
import { KEYS } from "./layout.ts";
import { sessionEvent, sessionMutations, type SessionRecord } from "./session_record.ts";
import { coalesce } from "./timing.ts";

/** What the sessions of one instance share. */
export interface SessionHost {
  readonly database: Database;
  readonly audit: Audit;
  readonly instance: string;
  /** Bytes of all its recordings that the store has not taken yet. */
  waitingBytes: number;
  /** A write that renews the instance's lease. */
  lease(): Write;
}

export const MAX_RECORDING_BYTES = 256 * 1024 * 1024;
const MAX_WAITING_BYTES = 8 * 1024 * 1024;
const MAX_WAITING_BYTES_OF_HOST = 64 * 1024 * 1024;
const PARTS_PER_WRITE = 12;
const WORTH_A_WRITE = 256 * 1024;

/** A session that this instance serves. What the store cannot take now is kept, and stored when it can. */
export class LiveSession {
  /** Settles when the record, and all output given so far, is in the store. Rejects in an outage. */
  readonly stored: () => Promise<void> = coalesce(() => this.#store());
  readonly #host: SessionHost;
  #record: SessionRecord;
  #storedRecord?: SessionRecord;
  #output: Uint8Array[] = [];
  #outputBytes = 0;
  /** Numbered already, so that sending one again stores nothing twice. */
  readonly #parts: (Write & { readonly value: Uint8Array })[] = [];
  #partCount = 0;
  #recordedBytes = 0;
  #waitingBytes = 0;

  constructor(record: SessionRecord, host: SessionHost) {
    this.#record = record;
    this.#host = host;
  }

  get id(): string {
    return this.#record.id;
  }

  get record(): SessionRecord {
    return this.#record;
  }

  get isStored(): boolean {
    return this.#storedRecord === this.#record && this.#waitingBytes === 0;
  }

  /** Adds whole lines to the recording, and settles when they are in the store. */
  async append(text: string): Promise<void> {
    const refusal = this.#take(text);
    if (refusal) throw refusal;
    await this.stored();
  }

  /** Adds whole lines to the recording without waiting. Past a limit the recording stops, and the record says so. */
  write(text: string): void {
    this.#take(text);
    if (this.#outputBytes >= WORTH_A_WRITE) this.stored().catch(() => {});
  }

  /** Only the first call counts. */
  end(reason: string): void {
    if (this.#record.ended !== undefined) return;
    this.#record = { ...this.#record, ended: Date.now(), endReason: reason.slice(0, 1024) };
    this.#host.audit.record(sessionEvent(this.#record));
    this.stored().catch(() => {});
  }

  /** Has the record written again, because another instance may have taken the session for dead. */
  reassert(): void {
    this.#storedRecord = undefined;
  }

  #take(text: string): Error | undefined {
    if (this.#record.recordingCut || this.#record.ended !== undefined) {
      return new StoreInputError("bad_value", "Cannot record the session: its recording has stopped");
    }
    const bytes = Buffer.from(text);
    const refusal = this.#refusalOf(bytes.length);
    if (refusal) {
      this.#record = { ...this.#record, recordingCut: true };
      return refusal;
    }
    this.#output.push(bytes);
    this.#outputBytes += bytes.length;
    this.#recordedBytes += bytes.length;
    this.#countWaiting(bytes.length);
    return undefined;
  }

  #refusalOf(bytes: number): Error | undefined {
    if (this.#recordedBytes + bytes > MAX_RECORDING_BYTES) {
      return new StoreInputError("too_large", "Cannot record the session: its recording has reached 256 MiB");
    }
    const isBackedUp = this.#waitingBytes > MAX_WAITING_BYTES || this.#host.waitingBytes > MAX_WAITING_BYTES_OF_HOST;
    return isBackedUp ? unavailable("too much of the recording is waiting for it") : undefined;
  }

  #countWaiting(bytes: number): void {
    this.#waitingBytes += bytes;
    this.#host.waitingBytes += bytes;
  }

  async #store(): Promise<void> {
    const record = this.#record;
    for (const value of splitBytes(Buffer.concat(this.#output))) {
      this.#parts.push({ key: KEYS.recording(this.id, this.#partCount++), value });
    }
    this.#output = [];
    this.#outputBytes = 0;
    // Output is never stored without a record that retention can find, and an ended record has all of its output.
    if (!this.#storedRecord && this.#parts.length > 0) await this.#storeRecord({ ...record, ended: undefined });
    while (this.#parts.length > 0) {
      await this.#host.database.commit([], this.#parts.slice(0, PARTS_PER_WRITE));
      for (const { value } of this.#parts.splice(0, PARTS_PER_WRITE)) this.#countWaiting(-value.length);
    }
    if (this.#storedRecord !== record) await this.#storeRecord(record);
  }

  async #storeRecord(record: SessionRecord): Promise<void> {
    const { database, instance } = this.#host;
    const key = KEYS.session(record.id);
    // The check keeps a write that timed out, and lands later, from bringing an ended session back to life.
    for (let isStored = false; !isStored;) {
      const versionstamp = (await database.get(key))?.versionstamp ?? null;
      const writes = [...sessionMutations(record, instance), this.#host.lease()];
      isStored = await database.commit([{ key, versionstamp }], writes);
    }
    this.#storedRecord = record;
  }
}
