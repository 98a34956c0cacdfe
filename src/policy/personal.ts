/** Values of a role that may depend on who holds it. Those that do not are computed once. */

import type { Field } from "./field.ts";
import type { Pattern, User } from "./model.ts";
import { ANY, compilePattern, patternAround } from "./pattern.ts";
import { PolicyTextError } from "./problem.ts";
import type { Side } from "./role.ts";
import { compileTemplate, expandText, hasTemplate, type Template } from "./template.ts";

export interface Personal<T> {
  /** False when every user gets the same value. */
  readonly isPersonal: boolean;
  for(user: User): T;
}

const NOBODY: User = { name: "", roles: [], traits: new Map() };

class Fixed<T> implements Personal<T> {
  readonly isPersonal = false;
  constructor(readonly value: T) {}

  for(): T {
    return this.value;
  }
}

export function fixed<T>(value: T): Personal<T> {
  return new Fixed(value);
}

/** A value made of `parts`: at once if none is personal, and else for each user. */
export function derive<T>(parts: readonly { readonly isPersonal: boolean }[], make: (user: User) => T): Personal<T> {
  return parts.some((part) => part.isPersonal) ? { isPersonal: true, for: make } : fixed(make(NOBODY));
}

const NO_TEXTS: Personal<readonly string[]> = fixed([]);

export function templateAt(field: Field, text: string): Template | string {
  if (!hasTemplate(text)) return text;
  const { templates } = field.subject.findings;
  const template = templates.get(text) ?? field.attempt(() => compileTemplate(text)) ?? "";
  if (typeof template !== "string") templates.set(text, template);
  return template;
}

/** A list of text with templates. Each result appears once, and empty text not at all. */
export function textsAt(field: Field, texts: readonly string[] | undefined): Personal<readonly string[]> {
  if (!texts?.length) return NO_TEXTS;
  const templates = texts.map((text, index) => templateAt(field.child(index), text));
  return derive(
    [{ isPersonal: templates.some((template) => typeof template !== "string") }],
    (user) => [...new Set(templates.flatMap((template) => expandText(template, user)))].filter((text) => text !== ""),
  );
}

/** The patterns that one value gives: none if its trait is missing. A trait is plain text in allow only. */
export function patternsAt(field: Field, text: string, side: Side): Personal<readonly Pattern[]> {
  const template = templateAt(field, text);
  if (typeof template === "string") return fixed([field.pattern(template)]);
  const { prefix, suffix } = template;
  if (field.attempt(() => checkSurroundings(text, template))) field.warnOfPattern(text.trim());
  const compile = side === "allow"
    ? (value: string) => unlessBroken(() => patternAround(prefix, value, suffix)) ?? []
    : (value: string) => unlessBroken(() => compilePattern(prefix + value + suffix)) ?? ANY;
  return { isPersonal: true, for: (user) => [...new Set(template.values(user))].flatMap(compile) };
}

function checkSurroundings(text: string, { prefix, suffix }: Template): Pattern {
  try {
    return patternAround(prefix, "x", suffix);
  } catch (error) {
    if (!(error instanceof PolicyTextError)) throw error;
    throw new PolicyTextError(error.message.replace(`${prefix}\\x{78}${suffix}`, () => text));
  }
}

function unlessBroken(compile: () => Pattern): Pattern | undefined {
  try {
    return compile();
  } catch (error) {
    if (error instanceof PolicyTextError) return undefined;
    throw error;
  }
}
