/**
 * Every key of the store. This layout is the format: add to it freely, but a change that an earlier release would
 * misread needs a new `FORMAT` and a migration. A value is JSON text, or bytes where noted.
 */
import { createHash } from "node:crypto";

export const FORMAT = 1;

export type Key = readonly (string | number)[];
export type Value = string | Uint8Array;
export type AuditStream = "traffic" | "control";

export const KEYS = {
  /** `Head`. Every change of state checks it and replaces it. */
  head: ["head"],
  /** Bytes: the mutations of one revision, deflated and cut into parts. */
  change: (revision: number, part: number): Key => ["change", revision, part],
  /** What a write answered, so that a repeat gets the same answer and changes nothing. */
  receipt: (id: string): Key => ["receipt", id],

  activeBundle: ["active_bundle"],
  lastBundle: ["last_bundle"],
  bundle: (version: number): Key => ["bundle", version],
  /** Bytes: a bundle's files, deflated and cut into parts. */
  bundleChunk: (upload: string, part: number): Key => ["bundle_chunk", upload, part],
  /** When an upload began. It exists until a version points at the chunks. */
  bundleUpload: (upload: string): Key => ["bundle_upload", upload],
  /** The latest version with this digest. */
  bundleDigest: (digest: string): Key => ["bundle_digest", digest],
  /** The digest last loaded from any instance's folder. */
  folderDigest: ["folder_digest"],

  signingKeys: ["signing_keys"],
  lock: (id: string): Key => ["lock", id],
  grant: (id: string): Key => ["grant", id],

  /** A request's JSON text, cut into parts. */
  request: (id: string, part: number): Key => ["request", id, part],
  /**
   * Followed by creation time and ID. An empty user or state stands for all. A pending one has its deadline; any other
   * has null or, among those of all users, may have `IndexedFacts`.
   */
  requestIndex: (user: string, state: string): Key => ["request_index", user && fingerprint(user), state],
  requestDue: (deadline: number, id: string): Key => ["request_due", deadline, id],
  requestClosed: (time: number, id: string): Key => ["request_closed", time, id],
  /** Bytes: deflated JSON. */
  outbox: (due: number, id: string): Key => ["outbox", due, id],

  /** Bytes: deflated JSON lines, filed under the time of the last one. */
  audit: (stream: AuditStream, last: number, id: string): Key => ["audit", stream, last, id],
  /** The keys of the batches in one write, in the order in which their writer stored them. */
  auditFeed: (writer: string, sequence: number): Key => ["audit_feed", writer, sequence],
  auditWriter: (writer: string): Key => ["audit_writer", writer],
  /** Set by every write of audit events, so its versionstamp is that of the latest. */
  auditMark: ["audit_mark"],

  /** Bytes: deflated JSON. */
  session: (id: string): Key => ["session", id],
  /** Followed by start time and ID. The value is the instance that served it. */
  sessionIndex: (state: "all" | "live" | "ended"): Key => ["session_index", state],
  /** Bytes: a part of an asciicast. */
  recording: (id: string, part: number): Key => ["recording", id, part],
  /** Until when an instance's live sessions are believed. */
  lease: (instance: string): Key => ["lease", instance],

  /** Bytes: deflated JSON. */
  ticket: (kind: string, secret: string): Key => ["ticket", kind, fingerprint(secret)],
} as const;

/** First key parts of what matters only to running instances, and so is left out of a backup. */
export const TRANSIENT: ReadonlySet<string> = new Set([
  "head",
  "change",
  "receipt",
  "audit_feed",
  "audit_writer",
  "audit_mark",
  "lease",
  "ticket",
]);

/** Stands in a key for text that is secret or of any length. */
export function fingerprint(text: string): string {
  return createHash("sha256").update(text).digest("base64url");
}

/** Whether text from outside can be a record's ID. Other text names nothing, and might not fit in a key. */
export function isId(text: string): boolean {
  return text.length > 0 && text.length <= 200;
}
