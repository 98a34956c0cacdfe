/** RE2, which matches in linear time, and Go's rules for replacements. */

import { type Matcher, RE2JS } from "re2js";
import { LimitError, PolicyTextError, quote } from "./problem.ts";

export const MAX_REGEXP_LENGTH = 16_384;
const MAX_PROGRAM_SIZE = 20_000;
const MAX_REPLACED_LENGTH = 65_536;

/** A capture by number or name; `""` if there is none. */
export type Captures = (name: string) => string;

export function compileRegexp(text: string): RE2JS {
  const refusal = (cause: string): Error => new PolicyTextError(`invalid regular expression ${quote(text)}: ${cause}`);
  if (text.length > MAX_REGEXP_LENGTH) throw refusal(`it is longer than ${MAX_REGEXP_LENGTH} characters`);
  let regexp: RE2JS;
  try {
    regexp = RE2JS.compile(text);
  } catch (error) {
    const cause = (error as Error).message.replace("error parsing regexp: ", "").slice(0, 200);
    throw refusal(/\(\?<?[=!]|\\[1-9]/.test(text) ? `${cause} (RE2 has no look-around or back-references)` : cause);
  }
  if (regexp.programSize() > MAX_PROGRAM_SIZE) throw refusal("it repeats too much");
  return regexp;
}

export function capturesOf(matcher: Matcher): Captures {
  return (name) => {
    if (/^(0|[1-9]\d*)$/.test(name)) {
      return Number(name) <= matcher.groupCount() ? matcher.group(Number(name)) ?? "" : "";
    }
    return Object.hasOwn(matcher.pattern().namedGroups(), name) ? matcher.group(name) ?? "" : "";
  };
}

const REFERENCE = /\$(?:\$|\{(\w+)\}|(\w+))/g;

/** The captures that a replacement inserts. */
export function referencesIn(replacement: string): string[] {
  return [...replacement.matchAll(REFERENCE)].flatMap((match) => match[1] ?? match[2] ?? []);
}

/** Fills in `$1`, `${1}`, `$name` and `${name}`; `$$` is a dollar sign. */
export function expandReplacement(replacement: string, captures: Captures): string {
  if (!replacement.includes("$")) return replacement;
  let inserted = 0;
  return replacement.replace(REFERENCE, (_, braced?: string, bare?: string) => {
    const name = braced ?? bare;
    const value = name === undefined ? "$" : captures(name);
    checkLength(inserted += value.length);
    return value;
  });
}

/** Replaces every match, or gives `undefined` if there is none. */
export function replaceMatches(regexp: RE2JS, value: string, replacement: string): string | undefined {
  const matcher = regexp.matcher(value);
  const captures = capturesOf(matcher);
  let result = "";
  let end = -1;
  while (matcher.find()) {
    // As in Go, an empty match that touches the previous match does not count.
    if (matcher.end() === end) continue;
    result += value.slice(Math.max(end, 0), matcher.start()) + expandReplacement(replacement, captures);
    end = matcher.end();
    checkLength(result.length);
  }
  return end < 0 ? undefined : result + value.slice(end);
}

function checkLength(length: number): void {
  if (length > MAX_REPLACED_LENGTH) {
    throw new LimitError(`Cannot apply a role: a replacement gives more than ${MAX_REPLACED_LENGTH} characters`);
  }
}
