import type { Problem } from "./model.ts";

/** The path of a field within a document. */
export type Path = readonly (string | number)[];

/** Text in a policy that does not compile. Whoever knows where it stands turns it into a `Problem`. */
export class PolicyTextError extends Error {
  override readonly name = "PolicyTextError";
}

/** A user's traits would make a role do more work than is allowed. The caller must refuse the request. */
export class LimitError extends Error {
  override readonly name = "LimitError";
}

/** A bundle that does not load, with every fault found. */
export class BundleError extends Error {
  override readonly name = "BundleError";
  readonly code = "invalid_bundle";
  readonly problems: Problem[];

  constructor(problems: Problem[]) {
    super(problems.map(formatProblem).join("\n"));
    this.problems = problems;
  }
}

const MAX_QUOTED_LENGTH = 500;
const UNPRINTABLE = /[\p{Cc}\u00a0\u200b\ufeff\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** One line, `file:line: field: message`, safe to print on a terminal. */
export function formatProblem({ file, line, field, message }: Problem): string {
  const place = line > 0 ? `${file}:${line}` : file;
  return [place, field, message].filter((part) => part !== "").join(": ").replace(UNPRINTABLE, escapeCharacter);
}

function escapeCharacter(character: string): string {
  return character === "\n" ? "\\n" : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** A user's text for a message: as written, so that it can be searched for, and cut if very long. */
export function quote(text: string): string {
  const shown = text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}…` : text;
  return shown.includes('"') ? `'${shown}'` : `"${shown}"`;
}

/** `spec.allow.rules[0].verbs`. A key that is no plain word stands in brackets. */
export function formatPath(path: Path): string {
  let text = "";
  for (const part of path) {
    if (typeof part === "number") text += `[${part}]`;
    else if (/^[\w-]{1,500}$/.test(part)) text += text === "" ? part : `.${part}`;
    else text += `[${quote(part)}]`;
  }
  return text;
}
