import { DAY, HOUR } from "../policy/duration.ts";
import { RequestError } from "./errors.ts";
import type { AccessRequest } from "./model.ts";

const KIB = 1024;

export const MAX_SESSION_TTL = 30 * HOUR;
export const MAX_ACCESS_DURATION = 14 * DAY;
export const MAX_REQUEST_TTL = 7 * DAY;
export const MAX_START_DELAY = 7 * DAY;

export const MAX_PENDING_PER_USER = 100;
/** Automatic approval needs no reviewer, so nothing else would stop one user from piling up grants. */
export const MAX_GRANTS_PER_USER = 200;

export const MAX_REASON_BYTES = 4096;
export const MAX_ANNOTATION_BYTES = 4096;
export const MAX_RESOURCES = 300;
export const MAX_RESOURCE_BYTES = 2048;
export const MAX_THRESHOLDS = 4096;
export const MAX_REVIEWERS = 100;
export const MAX_REQUESTER_BYTES = 8 * KIB;

/**
 * A stored value holds 64 KiB. Each stage leaves room for the later ones, so that a new request can always be
 * reviewed and a grant can always be revoked.
 */
const RECORD_BYTES = { created: 40 * KIB, decided: 58 * KIB, closed: 62 * KIB } as const;

const encoder = new TextEncoder();

export function byteLength(text: string): number {
  return encoder.encode(text).length;
}

export function jsonBytes(value: unknown): number {
  return byteLength(JSON.stringify(value));
}

export function checkBytes(what: string, bytes: number, limit: number): void {
  if (bytes > limit) throw new RequestError("invalid", `${what} too long: ${bytes} bytes, and the limit is ${limit}`);
}

/** A reason of only white space is no reason. */
export function readReason(reason: string = ""): string {
  checkBytes("The reason is", byteLength(reason), MAX_REASON_BYTES);
  return reason.trim() === "" ? "" : reason;
}

export function checkRecordSize(request: AccessRequest, stage: keyof typeof RECORD_BYTES): AccessRequest {
  const bytes = jsonBytes(request);
  if (bytes <= RECORD_BYTES[stage]) return request;
  const advice = stage === "created"
    ? "ask for fewer roles at once, or have their thresholds and annotations shortened"
    : "give a shorter reason and fewer annotations";
  throw new RequestError(
    "invalid",
    `The request would be too large to store (${bytes} bytes, and the limit is ${RECORD_BYTES[stage]}): ${advice}`,
  );
}
