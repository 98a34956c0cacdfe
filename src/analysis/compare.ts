/** Compares what a policy test expects with what happened. */

import { formatDuration } from "../policy/duration.ts";
import { DURATION_OPTIONS } from "../policy/options.ts";
import type { Expectation, ExpectedOptions } from "../policy/policy_test_model.ts";
import { isPlainMap } from "../policy/schema_parts.ts";
import { asSets, entriesOf, flowText } from "./flow_text.ts";
import type { Answer } from "./results.ts";

/** Options as a role would write them, with durations as text. */
export function writtenOptions(options: ExpectedOptions): Record<string, unknown> {
  const written: Record<string, unknown> = { ...options };
  for (const key of DURATION_OPTIONS) {
    if (options[key] !== undefined) written[key] = formatDuration(options[key]);
  }
  return written;
}

/** One line for each key that differs. A key that the answer lacks differs: it must not pass unseen. */
export function mismatches(expectation: Expectation, answer: Answer): string[] {
  const { error, options, duration, annotations, ...plain } = expectation;
  const lines = entriesOf(plain).flatMap(([key, expected]) => differ(key, expected, answer[key as keyof Answer]));
  if (duration !== undefined) lines.push(...differ("duration", formatDuration(duration), answer.duration));
  if (annotations !== undefined) {
    lines.push(...differ("annotations", annotations, answer.annotations && new Map(entriesOf(answer.annotations))));
  }
  if (options !== undefined) lines.push(...differInPart("options", writtenOptions(options), answer.options));
  if (error !== undefined && !answer.error?.includes(error)) {
    const actual = answer.error === undefined ? "no refusal" : JSON.stringify(answer.error);
    lines.push(`error: expected a refusal containing ${JSON.stringify(error)}, got ${actual}`);
  }
  return entriesOf(expectation).length === 0 ? ["expect is empty, so nothing was compared"] : lines;
}

function differ(key: string, expected: unknown, actual: unknown): string[] {
  const wanted = flowText(asSets(expected));
  if (actual === undefined) return [`${key}: expected ${wanted}, but the answer has no ${key}`];
  const got = flowText(asSets(actual));
  return wanted === got ? [] : [`${key}: expected ${wanted}, got ${got}`];
}

/** Of a map, only the keys given are compared. */
function differInPart(key: string, expected: unknown, actual: unknown): string[] {
  if (Array.isArray(expected) && Array.isArray(actual) && expected.some(isPlainMap)) {
    const fits = (part: unknown, whole: unknown): boolean => differInPart(key, part, whole).length === 0;
    const same = expected.every((part) => actual.some((whole) => fits(part, whole))) &&
      actual.every((whole) => expected.some((part) => fits(part, whole)));
    return same ? [] : [`${key}: expected ${flowText(expected)}, got ${flowText(actual)}`];
  }
  if (!isPlainMap(expected) || !isPlainMap(actual)) return differ(key, expected, actual);
  const parts = entriesOf(expected);
  if (parts.length === 0) return [`${key} is empty, so nothing was compared`];
  return parts.flatMap(([name, part]) => differInPart(`${key}.${name}`, part, actual[name]));
}
