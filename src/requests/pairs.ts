import type { Pairs } from "./model.ts";

export function sortedSet(values: Iterable<string>): string[] {
  return [...new Set(values)].sort();
}

/** Pools values by key, sorts both, and leaves out keys that have no value. */
export function toPairs(entries: Iterable<readonly [string, Iterable<string>]> = []): Pairs {
  const pooled = new Map<string, Set<string>>();
  for (const [key, values] of entries) {
    for (const value of values) pooled.set(key, (pooled.get(key) ?? new Set<string>()).add(value));
  }
  return [...pooled.keys()].sort().map((key) => [key, sortedSet(pooled.get(key) ?? [])]);
}

/** For JSON. `Object.fromEntries` defines own properties, so a key such as `__proto__` stays data. */
export function toRecord(pairs: Pairs): Record<string, string[]> {
  return Object.fromEntries(pairs.map(([key, values]) => [key, [...values]]));
}
