import { safeLines, safeText } from "./output.ts";

/** A refusal or a failed check: printed as `ERROR: message`, with exit code 1. */
export class CliError extends Error {
  override readonly name: string = "CliError";
}

/** A command line that makes no sense: exit code 2. */
export class UsageError extends CliError {
  override readonly name: string = "UsageError";
}

/** Ends a command that has already said what there is to say. */
export class SilentExit extends Error {
  constructor(readonly exitCode: number) {
    super(`exit ${exitCode}`);
  }
}

export interface PrintableProblem {
  readonly file?: string;
  readonly line?: number;
  readonly field?: string;
  readonly message: string;
}

/** `file:line: field: message`, without the parts that are unknown, safe for a terminal. */
export function problemLine({ file, line, field, message }: PrintableProblem): string {
  const place = file && line ? `${file}:${line}` : file;
  return [safeText(place ?? ""), safeText(field ?? ""), safeLines(message).replaceAll("\n", "\n    ")]
    .filter((part) => part !== "")
    .join(": ");
}

/** What goes to stderr for an error. The stack is shown only on request, so that users never meet one. */
export function describeError(error: unknown, withStack = false): string {
  if (!(error instanceof Error)) return `ERROR: ${safeText(String(error))}`;
  const problems = "problems" in error && Array.isArray(error.problems) ? error.problems as PrintableProblem[] : [];
  // Some errors spell out their problems in the message. Nothing is said twice.
  const said = (problem: PrintableProblem): boolean => error.message.includes(problem.message);
  const lines = [`ERROR: ${safeLines(error.message)}`];
  if (!problems.every(said)) lines.push(...problems.map((problem) => `  ${problemLine(problem)}`));
  if (withStack) lines.push(safeLines(error.stack ?? ""));
  return lines.join("\n");
}
