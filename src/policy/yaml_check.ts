/** Checks a YAML document against a zod schema, and says where each fault is. */

import type { z } from "zod";
import type { Problem } from "./model.ts";
import { didYouMean } from "./nearest.ts";
import { type Path, quote } from "./problem.ts";
import { describeValue, isPlainMap } from "./schema_parts.ts";
import type { YamlDocument } from "./yaml_document.ts";

export interface Checked<T> {
  /** Set only when there are no problems. */
  readonly value?: T;
  readonly problems: Problem[];
  /** The path of each problem. */
  readonly paths: Path[];
}

const TYPE_NAMES = new Map([["array", "a list"], ["object", "a map"], ["map", "a map"], ["record", "a map"], [
  "string",
  "text",
]]);
const MAX_FAULTS = 2000;
const MAX_SUGGESTIONS = 200;

export function checkDocument<T>(document: YamlDocument, schema: z.ZodType<T>): Checked<T> {
  const result = schema.safeParse(document.value, WORDING);
  if (result.success) return { value: result.data, problems: [], paths: [] };
  const faults = faultsOf(result.error.issues, document.value);
  return {
    problems: faults.map(({ path, message }) => ({ ...document.locate(path), message })),
    paths: faults.map(({ path }) => path),
  };
}

/**
 * What is left of a faulty value once the fields at `paths` are taken out, so that its other faults can be found in
 * the same run. Also gives the paths that were taken out.
 */
export function salvage<T>(value: unknown, schema: z.ZodType<T>, paths: Path[]): { value?: T; removed: Path[] } {
  const copy: unknown = structuredCopy(value);
  const removed: Path[] = [];
  while (true) {
    // A required field that is missing or was taken out takes its parent with it.
    const doomed = paths.map((path) => removablePrefix(copy, path));
    if (doomed.some((path) => path.length === 0)) return { removed };
    for (const path of doomed) {
      const parent = valueAt(copy, path.slice(0, -1));
      if (isPlainMap(parent)) delete parent[path[path.length - 1]];
      removed.push(path);
    }
    const result = schema.safeParse(copy, WORDING);
    if (result.success) return { value: result.data, removed };
    paths = faultsOf(result.error.issues, copy).map(({ path }) => path);
  }
}

/** Unlike `structuredClone`, it gives each alias a copy of its own. */
function structuredCopy(value: unknown): unknown {
  return JSON.parse(JSON.stringify(value));
}

/** Items are never taken out alone, since the indexes of the others would shift. */
function removablePrefix(root: unknown, path: Path): Path {
  let prefix = path;
  while (prefix.length > 0 && (typeof prefix.at(-1) === "number" || valueAt(root, prefix) === undefined)) {
    prefix = prefix.slice(0, -1);
  }
  return prefix;
}

function valueAt(root: unknown, path: Path): unknown {
  let value = root;
  for (const part of path) {
    if (typeof value !== "object" || value === null || !Object.hasOwn(value, part)) return undefined;
    value = (value as Record<string | number, unknown>)[part];
  }
  return value;
}

function faultsOf(issues: readonly z.core.$ZodIssue[], root: unknown): { path: Path; message: string }[] {
  let suggestions = 0;
  return issues.slice(0, MAX_FAULTS).flatMap((issue) => {
    const path = issue.path as Path;
    if (issue.code === "unrecognized_keys") {
      const known = issue.message.split("\n");
      return issue.keys.slice(0, MAX_FAULTS).map((key) => ({
        path: [...path, key],
        message: `unknown field ${quote(key)}${suggestions++ < MAX_SUGGESTIONS ? didYouMean(key, known) : ""}`,
      }));
    }
    const key = path.at(-1);
    const isMissing = typeof key === "string" && valueAt(root, path) === undefined;
    return { path, message: isMissing ? `the field ${quote(key)} is required` : issue.message };
  });
}

const WORDING = { error: word };

function word(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === "unrecognized_keys") {
    // Only the raw issue knows its schema, so the known keys travel to `faultsOf` as the message.
    return Object.keys((issue.inst as z.ZodObject | undefined)?.shape ?? {}).join("\n");
  }
  if (issue.code === "invalid_type") {
    const hint = issue.expected === "array" && typeof issue.input === "string" ? ". Put it in [brackets]" : "";
    return `expected ${TYPE_NAMES.get(issue.expected) ?? issue.expected}, found ${describeValue(issue.input)}${hint}`;
  }
  if (issue.code === "invalid_value") {
    const choices = issue.values.map(String).filter((choice) => choice !== "");
    const hint = typeof issue.input === "string" && choices[0]?.length > 2 ? didYouMean(issue.input, choices) : "";
    return `expected ${choices.length > 1 ? "one of " : ""}${choices.join(", ")}, found ${
      describeValue(issue.input)
    }${hint}`;
  }
  return undefined;
}
