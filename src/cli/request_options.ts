import { InvalidArgumentError } from "commander";
import { formatDuration } from "../policy/duration.ts";
import type { ClientOptions } from "./options.ts";
import { duration } from "./options.ts";
import type { Format } from "./output.ts";

export interface CommonOptions extends ClientOptions {
  readonly format: Format;
}

export const EXAMPLE_ID = "0b9f6a52-3c1e-4d7a-9f40-5e2c8d1b7a63";

/** Checks a duration here, so that a slip is a usage error, and gives it as the API takes it. */
export function durationText(value: string): string {
  return formatDuration(duration(value));
}

export function startTime(value: string): string {
  const isTime = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/.test(value) && !isNaN(Date.parse(value));
  if (isTime) return value;
  throw new InvalidArgumentError("Expected an RFC 3339 time such as 2030-01-31T22:00:00Z.");
}

/** `k=v,k2=v2`. A key may come more than once, and so may the option. */
export function annotationPairs(value: string, previous: Record<string, string[]> = {}): Record<string, string[]> {
  const pairs = new Map(Object.entries(previous));
  for (const pair of value.split(",")) {
    const at = pair.indexOf("=");
    const key = pair.slice(0, Math.max(at, 0)).trim();
    if (key === "") throw new InvalidArgumentError("Expected key=value pairs with commas between them.");
    pairs.set(key, [...pairs.get(key) ?? [], pair.slice(at + 1).trim()]);
  }
  return Object.fromEntries(pairs);
}
