/** Boolean expressions, checked when a bundle loads and run as closures. */

import { Compiler, type Language } from "./expression_compiler.ts";
import { COMMON_FUNCTIONS, LABEL_FUNCTIONS, MONITORING_FUNCTIONS } from "./expression_functions.ts";
import { parseExpression } from "./expression_parser.ts";
import {
  FILTER_VARIABLES,
  LABEL_VARIABLES,
  type LabelScope,
  MONITORING_VARIABLES,
  type MonitoringScope,
  REVIEW_WHERE_VARIABLES,
  type ReviewScope,
  type RuleScope,
  ruleVariables,
} from "./expression_scopes.ts";
import { EvaluationError } from "./expression_values.ts";
import type { Field } from "./field.ts";
import { LimitError, PolicyTextError, quote } from "./problem.ts";

export interface Expression<Scope> {
  readonly text: string;
  /** The variables and functions that it names. */
  readonly uses: ReadonlySet<string>;
  /** The patterns that it holds. */
  readonly patterns: readonly string[];
  /** Throws `EvaluationError` when there is no answer. */
  evaluate(scope: Scope): boolean;
}

export const LABEL_LANGUAGE: Language<LabelScope> = { variables: LABEL_VARIABLES, functions: LABEL_FUNCTIONS };
export const FILTER_LANGUAGE: Language<ReviewScope> = { variables: FILTER_VARIABLES, functions: COMMON_FUNCTIONS };
export const REVIEW_WHERE_LANGUAGE: Language<ReviewScope> = {
  variables: REVIEW_WHERE_VARIABLES,
  functions: COMMON_FUNCTIONS,
};
export const MONITORING_LANGUAGE: Language<MonitoringScope> = {
  variables: MONITORING_VARIABLES,
  functions: MONITORING_FUNCTIONS,
  methods: ["contains", "contains_any", "contains_all"],
};

export function ruleLanguage(resources: readonly string[]): Language<RuleScope> {
  return { variables: ruleVariables(resources), functions: COMMON_FUNCTIONS };
}

/** Throws `PolicyTextError`, whose message holds the whole expression. */
export function compileExpression<Scope>(text: string, language: Language<Scope>): Expression<Scope> {
  const compiler = new Compiler(language);
  let read: (scope: Scope) => boolean;
  try {
    read = compiler.boolean(parseExpression(text));
  } catch (error) {
    if (!(error instanceof PolicyTextError)) throw error;
    throw new PolicyTextError(`invalid expression ${quote(text.trim())}: ${error.message}`);
  }
  const evaluate = (scope: Scope): boolean => {
    try {
      return read(scope);
    } catch (error) {
      throw error instanceof LimitError ? new EvaluationError(error.message) : error;
    }
  };
  return { text: text.trim(), uses: compiler.uses, patterns: compiler.patterns, evaluate };
}

/** For a filter that was stored as text with its request. */
export function compileThresholdFilter(text: string): Expression<ReviewScope> {
  return compileExpression(text, FILTER_LANGUAGE);
}

/** The expression of a field, with faults and warnings reported there. `""` is none, as exports write it. */
export function expressionAt<Scope>(
  field: Field,
  text: string | undefined,
  language: Language<Scope>,
): Expression<Scope> | undefined {
  if (!text) return undefined;
  const expression = field.attempt(() => compileExpression(text, language));
  for (const pattern of expression?.patterns ?? []) field.warnOfPattern(pattern);
  for (const name of ["system.catype", "can_view"]) {
    if (expression?.uses.has(name)) {
      field.warn(`${name}() always fails, which counts as false in allow and true in deny`);
    }
  }
  return expression;
}

/** The answer, or the reason why there is none. Compare the result with `true` or `false`. */
export function outcomeOf<Scope>(expression: Expression<Scope>, scope: Scope): boolean | EvaluationError {
  try {
    return expression.evaluate(scope);
  } catch (error) {
    if (error instanceof EvaluationError) return error;
    throw error;
  }
}
