import { isPlainMap } from "../policy/schema_parts.ts";

/** A value on one line, in YAML's flow style. Two texts that differ are never shown alike. */
export function flowText(value: unknown): string {
  if (typeof value === "string") return /^[\w*][\w*./@:-]*$/.test(value) ? value : JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(flowText).join(", ")}]`;
  if (!isPlainMap(value)) return String(value);
  return `{${entriesOf(value).map(([key, item]) => `${flowText(key)}: ${flowText(item)}`).join(", ")}}`;
}

/** The same value with its lists, and the keys of its Maps, sorted and free of repeats. */
export function asSets(value: unknown): unknown {
  if (Array.isArray(value)) {
    const items = value.map(asSets);
    return sortedPairs(new Map(items.map((item) => [flowText(item), item]))).map(([, item]) => item);
  }
  if (!isPlainMap(value)) return value;
  const pairs = value instanceof Map ? sortedPairs(value) : entriesOf(value);
  return new Map(pairs.map(([key, item]) => [key, asSets(item)]));
}

/** Of a Map or an object, without what is undefined. */
export function entriesOf(value: object): [string, unknown][] {
  return (value instanceof Map ? [...value] : Object.entries(value)).filter(([, item]) => item !== undefined);
}

function sortedPairs(map: ReadonlyMap<string, unknown>): [string, unknown][] {
  return [...map].sort(([a], [b]) => a < b ? -1 : 1);
}
