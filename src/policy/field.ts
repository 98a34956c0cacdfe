import type { Pattern, Problem, Source } from "./model.ts";
import { ANY, compilePattern, patternWarning } from "./pattern.ts";
import { type Path, PolicyTextError, quote } from "./problem.ts";
import type { Template } from "./template.ts";
import type { YamlDocument } from "./yaml_document.ts";

export const MAX_PROBLEMS = 1000;

/** What loading one bundle has found so far. */
export interface Findings {
  readonly errors: Problem[];
  readonly warnings: Problem[];
  /** Generated bundles repeat their regular expressions and templates, which are slow to compile. */
  readonly patterns: Map<string, Pattern>;
  readonly templates: Map<string, Template>;
}

/** A document that is being compiled. */
export interface Subject {
  readonly document: YamlDocument;
  /** Opens each message: `role "developer"`. */
  readonly title: string;
  readonly findings: Findings;
  /** Fields that were refused for their shape and taken out. What is missing there is no further fault. */
  readonly removed: readonly Path[];
}

/** A place in a document, at which faults are reported. */
export class Field {
  constructor(readonly subject: Subject, readonly parent?: Field, readonly key: Path[number] = "") {}

  child(key: Path[number], ...rest: Path): Field {
    let field = new Field(this.subject, this, key);
    for (const part of rest) field = new Field(this.subject, field, part);
    return field;
  }

  /** Built on demand: most fields are never reported. */
  get path(): Path[number][] {
    if (!this.parent) return [];
    const { path } = this.parent;
    path.push(this.key);
    return path;
  }

  get at(): Source {
    return this.subject.document.locate(this.path);
  }

  error(message: string): void {
    if (this.subject.findings.errors.length > MAX_PROBLEMS) return;
    const { path } = this;
    const followsFromRemoval = this.subject.removed.some((removed) => path.every((part, i) => part === removed[i]));
    if (!followsFromRemoval) this.subject.findings.errors.push(this.#problem(message));
  }

  warn(message: string): void {
    const { warnings } = this.subject.findings;
    if (warnings.length < MAX_PROBLEMS) warnings.push(this.#problem(message));
    else if (warnings.length === MAX_PROBLEMS) warnings.push(this.#problem("further warnings are not listed"));
  }

  #problem(message: string): Problem {
    return { ...this.at, message: `${this.subject.title}: ${message}` };
  }

  /** Reports a `PolicyTextError` here. The bundle then does not load, so any stand-in for the result will do. */
  attempt<T>(compile: () => T): T | undefined {
    if (this.subject.findings.errors.length > MAX_PROBLEMS) return undefined;
    try {
      return compile();
    } catch (error) {
      if (!(error instanceof PolicyTextError)) throw error;
      this.error(error.message);
      return undefined;
    }
  }

  /** Compiles the pattern that stands here. */
  pattern(text: string): Pattern {
    const { patterns } = this.subject.findings;
    const pattern = patterns.get(text) ?? this.attempt(() => compilePattern(text));
    if (!pattern) return ANY;
    if (pattern.kind === "regexp") patterns.set(text, pattern);
    if (pattern.kind !== "literal") this.warnOfPattern(text);
    return pattern;
  }

  warnOfPattern(text: string): void {
    const warning = patternWarning(text);
    if (warning) this.warn(`${quote(text)} ${warning}`);
  }
}
