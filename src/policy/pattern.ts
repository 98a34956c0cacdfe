/** Literals, globs and `^…$` regular expressions. All match in linear time, and only the last needs RE2. */

import type { Pattern } from "./model.ts";
import { type Captures, capturesOf, compileRegexp } from "./regexp.ts";

/** A `*` that a role's author wrote. */
export const ANY: Pattern = { kind: "any", text: "*", matches: () => true };

class Literal implements Pattern {
  readonly kind = "literal";
  constructor(readonly text: string) {}

  matches(value: string): boolean {
    return value === this.text;
  }
}

class Glob implements Pattern {
  readonly kind = "glob";
  readonly #first: string;
  readonly #middle: readonly string[];
  readonly #last: string;

  constructor(readonly text: string, parts: readonly string[]) {
    this.#first = parts[0];
    this.#middle = parts.slice(1, -1).filter((part) => part !== "");
    this.#last = parts[parts.length - 1];
  }

  matches(value: string): boolean {
    if (!value.startsWith(this.#first) || !value.endsWith(this.#last)) return false;
    // The earliest place for each part leaves most room for the rest, so nothing is tried twice.
    let position = this.#first.length;
    for (const part of this.#middle) {
      const found = value.indexOf(part, position);
      if (found < 0) return false;
      position = found + part.length;
    }
    return position <= value.length - this.#last.length;
  }
}

/** The pattern of an absent field. */
export const EMPTY: Pattern = new Literal("");

export function isRegexp(text: string): boolean {
  return text.startsWith("^") && text.endsWith("$");
}

/** Throws `PolicyTextError` for a regular expression that is not valid RE2. */
export function compilePattern(text: string): Pattern {
  return isRegexp(text) ? regexpPattern(text) : compileGlob(text);
}

/** A pattern in which only `*` is special. */
export function compileGlob(text: string): Pattern {
  if (text === "*") return ANY;
  return text.includes("*") ? new Glob(text, text.split("*")) : new Literal(text);
}

/** Matches this very text, whatever it holds. */
export function literalPattern(text: string): Pattern {
  return new Literal(text);
}

function regexpPattern(text: string, source: string = text): Pattern {
  const regexp = compileRegexp(source);
  return { kind: "regexp", text, matches: (value) => regexp.test(value) };
}

/** The pattern that `prefix` and `suffix` spell, with `value` between them as plain text. */
export function patternAround(prefix: string, value: string, suffix: string): Pattern {
  const text = prefix + value + suffix;
  if (prefix.startsWith("^") && suffix.endsWith("$")) {
    // Letters are escaped too, so that the value cannot complete an escape or a flag that the prefix opens.
    const escaped = Array.from(value, (character) => `\\x{${character.codePointAt(0)!.toString(16)}}`).join("");
    return regexpPattern(text, prefix + escaped + suffix);
  }
  const before = prefix.split("*");
  const after = suffix.split("*");
  const parts = [...before.slice(0, -1), before[before.length - 1] + value + after[0], ...after.slice(1)];
  return parts.length === 1 ? new Literal(text) : new Glob(text, parts);
}

/** Matches what any of the patterns does. Literals are found by one look-up. */
export function anyOf(patterns: readonly Pattern[]): Pattern {
  if (patterns.length === 1) return patterns[0];
  const literals = new Set(patterns.filter(({ kind }) => kind === "literal").map(({ text }) => text));
  const others = patterns.filter(({ kind }) => kind !== "literal");
  return {
    kind: "regexp",
    text: `^(${patterns.map(({ text }) => text).join("|")})$`,
    matches: (value) => literals.has(value) || others.some((pattern) => pattern.matches(value)),
  };
}

/** Reads captures from a value that fits the pattern, where each `*` of a glob is one; else gives `undefined`. */
export function compileCapturing(text: string): (value: string) => Captures | undefined {
  if (isRegexp(text)) {
    const regexp = compileRegexp(text);
    return (value) => {
      const matcher = regexp.matcher(value);
      return matcher.find() ? capturesOf(matcher) : undefined;
    };
  }
  const glob = compileGlob(text);
  const parts = text.split("*");
  return (value) => {
    if (!glob.matches(value)) return undefined;
    const groups = globGroups(parts, value);
    return (name) => /^(0|[1-9]\d*)$/.test(name) ? groups[Number(name)] ?? "" : "";
  };
}

/** Stars are greedy, as `(.*)` is, so each part takes its last possible place. */
function globGroups(parts: readonly string[], value: string): string[] {
  const groups = [value];
  let end = value.length - parts[parts.length - 1].length;
  for (let index = parts.length - 2; index >= 0; index--) {
    const start = index === 0 ? 0 : value.lastIndexOf(parts[index], end - parts[index].length);
    groups[index + 1] = value.slice(start + parts[index].length, end);
    end = start;
  }
  return groups;
}

/** What is likely to surprise the author of this pattern. */
export function patternWarning(text: string): string | undefined {
  if (!isRegexp(text)) {
    return text.startsWith(".*") || /[-_/]\.\*$/.test(text)
      ? `is a glob, in which the dot is a plain dot. Write "${text.replaceAll(".*", "*")}" or "^${text}$"`
      : undefined;
  }
  const branches = topLevelBranches(text);
  if (branches.every(isRegexp)) return undefined;
  return `has a "|" outside parentheses, so "^" and "$" each bind one side only. Write "^(${text.slice(1, -1)})$"`;
}

function topLevelBranches(text: string): string[] {
  const branches = [""];
  let depth = 0;
  for (const [token] of text.matchAll(/\\.|\[\^?\]?(?:\\.|[^\]\\])*\]?|./gs)) {
    if (token === "(") depth++;
    else if (token === ")") depth--;
    if (token === "|" && depth === 0) branches.push("");
    else branches[branches.length - 1] += token;
  }
  return branches;
}
