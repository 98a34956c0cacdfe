import type { Source } from "../policy/model.ts";
import { PRESETS } from "../policy/presets.ts";
import type { Answer, TraceStep } from "./results.ts";

/** What one role has to say on a question. */
export interface Finding {
  readonly role: string;
  readonly effect: TraceStep["effect"];
  readonly message: string;
  readonly at: Source;
  /** Every part of the role that matched, for coverage. */
  readonly matched: readonly Source[];
  readonly grant?: string;
}

/** The answer to a question, and why. */
export interface Outcome {
  readonly answer: Answer;
  readonly reason: string;
  readonly findings: readonly Finding[];
  /** The cluster is unknown or closed to the user. The refusal does not say which, but the findings do. */
  readonly hidesCluster?: boolean;
}

/** A question that makes no sense. It has no answer, not even a refusal. */
export class QuestionError extends Error {
  override readonly name = "QuestionError";
}

export function miss(role: string, message: string, at: Source): Finding {
  return { role, effect: "none", message, at, matched: [] };
}

export function hit(role: string, effect: "allow" | "deny", message: string, ...matched: Source[]): Finding {
  return { role, effect, message, at: matched[0], matched };
}

export function refused(error: string, findings: readonly Finding[] = []): Outcome {
  return { answer: { allow: false, error }, reason: error, findings };
}

export function stepOf({ role, effect, message, at, grant }: Finding): TraceStep {
  return { role, effect, message, file: at.file, line: at.line, field: at.field, ...(grant && { grant }) };
}

/** `file:line`. A preset is in no file that a user could open. */
export function placeOf({ file, line }: Pick<Source, "file" | "line">): string {
  return file === PRESETS.path ? "built in" : `${file}:${line}`;
}
