import { quote, type Refusal, refuse } from "./status.ts";

/** `kubectl exec` puts its whole command line in the query. */
export const MAX_TARGET_LENGTH = 64 * 1024;

/** A request target that has passed the path check. */
export interface Target {
  /** As sent. */
  readonly path: string;
  /** As sent, without the `?`. */
  readonly query: string;
  /** Percent-decoded once. */
  readonly segments: readonly string[];
}

export interface QueryPair {
  readonly name: string;
  readonly value: string;
  /** `name=value` as sent. */
  readonly raw: string;
}

const FOREIGN_CHARACTER = /[^!"$-~]/;
const AMBIGUOUS_ONCE_DECODED = /[\p{Cc}/\\%]/u;
const DROPPED_BY_API_SERVER = /;|%(?![0-9a-f]{2})/i;
/** Go reads a query with more as an empty one. */
const MAX_PARAMETERS = 10_000;

/**
 * Splits a raw target, refusing whatever two parsers could read differently. It never repairs a path, and uses no
 * URL parser, since those remove dot segments and turn backslashes into slashes.
 */
export function readTarget(target: string): Target | Refusal {
  if (target.length > MAX_TARGET_LENGTH) return refuse(414, `the URL is longer than ${MAX_TARGET_LENGTH} bytes`);
  if (!target.startsWith("/")) return refuse(400, "the request target must be a path that begins with /");
  if (FOREIGN_CHARACTER.test(target)) {
    return refuse(400, "the URL holds a #, a space, a control or a non-ASCII character that is not percent-encoded");
  }
  const mark = target.indexOf("?");
  const path = mark < 0 ? target : target.slice(0, mark);
  const segments = path.slice(1).split("/");
  if (segments[segments.length - 1] === "") segments.pop();
  const needsDecoding = path.includes("%") || path.includes("\\");
  for (let index = 0; index < segments.length; index++) {
    const raw = segments[index];
    if (raw === "") return refuse(400, "the path has an empty segment");
    const segment = needsDecoding ? decodeSegment(raw) : raw;
    if (segment === undefined || segment === "." || segment === "..") {
      return refuse(400, `the path segment ${quote(raw)} is not allowed: it is malformed, or could mean another path`);
    }
    segments[index] = segment;
  }
  return { path, query: mark < 0 ? "" : target.slice(mark + 1), segments };
}

function decodeSegment(raw: string): string | undefined {
  try {
    const segment = decodeURIComponent(raw);
    return AMBIGUOUS_ONCE_DECODED.test(segment) ? undefined : segment;
  } catch {
    return undefined;
  }
}

/** Refuses a query of which the API server would silently drop a pair, or all. */
export function checkQuery(query: string): Refusal | undefined {
  if (DROPPED_BY_API_SERVER.test(query)) return refuse(400, "the query holds a raw ; or a broken % escape");
  const hasTooMany = query.length >= MAX_PARAMETERS && query.split("&").length > MAX_PARAMETERS;
  return hasTooMany ? refuse(400, `the query has more than ${MAX_PARAMETERS} parameters`) : undefined;
}

/** The pairs that the API server would see, in order. */
export function readQuery(query: string): QueryPair[] {
  const pairs: QueryPair[] = [];
  for (const raw of query.split("&")) {
    if (raw === "" || DROPPED_BY_API_SERVER.test(raw)) continue;
    // The leading & keeps URLSearchParams from dropping a ? that begins the name.
    const [[name, value]] = new URLSearchParams(`&${raw}`);
    pairs.push({ name, value, raw });
  }
  return pairs;
}

/** A boolean parameter as the API server reads it: the first one counts, and only `0` and `false` are false. */
export function isSwitchedOn(pairs: readonly QueryPair[], name: string): boolean {
  const value = pairs.find((pair) => pair.name === name)?.value;
  // Upper case, because Go's case folding also takes the long s of "falſe" for an s.
  return value !== undefined && value !== "0" && value.toUpperCase() !== "FALSE";
}

export function joinTarget(path: string, rawPairs: readonly string[]): string {
  return rawPairs.length === 0 ? path : `${path}?${rawPairs.join("&")}`;
}
