/** Checks the types of an expression and turns it into closures. */

import type { Builtin, Builtins, Parameter } from "./expression_functions.ts";
import { dottedName, type Syntax } from "./expression_parser.ts";
import {
  asBoolean,
  asList,
  asString,
  EvaluationError,
  readMember,
  type Type,
  type Variables,
} from "./expression_values.ts";
import { didYouMean } from "./nearest.ts";
import { compilePattern } from "./pattern.ts";
import { PolicyTextError, quote } from "./problem.ts";
import { compileRegexp } from "./regexp.ts";

export interface Language<Scope> {
  readonly variables: Variables<Scope>;
  readonly functions: Builtins;
  /** The functions that may also be written `list.name(…)`. */
  readonly methods?: readonly string[];
}

type Read<Scope, Value = unknown> = (scope: Scope) => Value;

interface Typed<Scope> {
  readonly type: Type;
  readonly read: Read<Scope>;
}

const NO_ITEMS: readonly string[] = [];

export class Compiler<Scope> {
  /** The variables and functions that the expression names. */
  readonly uses = new Set<string>();
  readonly patterns: string[] = [];

  constructor(readonly language: Language<Scope>) {}

  boolean(syntax: Syntax): Read<Scope, boolean> {
    return this.#as(syntax, "boolean", asBoolean);
  }

  #string(syntax: Syntax): Read<Scope, string> {
    return this.#as(syntax, "string", asString);
  }

  #as<Value>(syntax: Syntax, wanted: Type, check: (value: unknown) => Value): Read<Scope, Value> {
    const { type, read } = this.#compile(syntax);
    if (type === wanted) return read as Read<Scope, Value>;
    if (type === "unknown" || (type === "string" && wanted === "list")) return (scope) => check(read(scope));
    const hint = type === "list" && wanted === "string" ? ". Use contains(list, item) to look in a list" : "";
    throw new PolicyTextError(`${quote(syntax.source)} is a ${type}, where a ${wanted} is needed${hint}`);
  }

  #compile(syntax: Syntax): Typed<Scope> {
    switch (syntax.kind) {
      case "string":
        return { type: "string", read: () => syntax.value };
      case "name":
      case "member":
      case "index":
        return this.#reference(syntax);
      case "call":
        return this.#call(syntax.callee, syntax.args);
      case "!": {
        const operand = this.boolean(syntax.operand);
        return { type: "boolean", read: (scope) => !operand(scope) };
      }
      case "==":
      case "!=": {
        const [left, right] = [this.#string(syntax.left), this.#string(syntax.right)];
        const wanted = syntax.kind === "==";
        return { type: "boolean", read: (scope) => (left(scope) === right(scope)) === wanted };
      }
      case "&&":
      case "||": {
        const operands = syntax.operands.map((operand) => this.boolean(operand));
        const decisive = syntax.kind === "||";
        const read = (scope: Scope): boolean => {
          for (const operand of operands) if (operand(scope) === decisive) return decisive;
          return !decisive;
        };
        return { type: "boolean", read };
      }
    }
  }

  #reference(syntax: Syntax & { kind: "name" | "member" | "index" }): Typed<Scope> {
    const { variables } = this.language;
    const name = dottedName(syntax);
    if (name === "true" || name === "false") return { type: "boolean", read: () => name === "true" };
    const variable = name === undefined ? undefined : variables.get(name);
    if (variable) {
      this.uses.add(name!);
      return variable;
    }
    if (syntax.kind === "name" || (name && ![...variables.keys()].some((known) => name.startsWith(`${known}.`)))) {
      const hint = didYouMean(name!, variables.keys()) || `. Known here: ${[...variables.keys()].join(", ")}`;
      throw new PolicyTextError(`unknown variable ${quote(name!)}${hint}`);
    }
    const { type, read } = this.#compile(syntax.owner);
    const key = syntax.kind === "index" ? this.#string(syntax.key) : () => syntax.name;
    if (type === "unknown") {
      return { type, read: (scope) => readMember(read(scope), key(scope), syntax.kind === "index") };
    }
    if (type !== "map of strings" && type !== "map of lists") {
      throw new PolicyTextError(`${quote(syntax.owner.source)} is a ${type}, which has no keys`);
    }
    const missing = type === "map of lists" ? NO_ITEMS : "";
    return {
      type: type === "map of lists" ? "list" : "string",
      read: (scope) => (read(scope) as ReadonlyMap<string, unknown>).get(key(scope)) ?? missing,
    };
  }

  #call(callee: Syntax, args: readonly Syntax[]): Typed<Scope> {
    const { functions, methods } = this.language;
    if (callee.kind === "member" && methods?.includes(callee.name)) {
      return this.#apply(callee.name, functions.get(callee.name)!, [callee.owner, ...args]);
    }
    const name = dottedName(callee) ?? callee.source;
    if (name === "equals") return this.#equals(args);
    const builtin = functions.get(name);
    if (builtin) return this.#apply(name, builtin, args);
    throw new PolicyTextError(`unknown function ${quote(name)}${didYouMean(name, [...functions.keys(), "equals"])}`);
  }

  #apply(name: string, { parameters, returns, run }: Builtin, args: readonly Syntax[]): Typed<Scope> {
    const isVariadic = parameters.at(-1) === "strings";
    checkCount(name, args.length, parameters.length - (isVariadic ? 1 : 0), isVariadic);
    this.uses.add(name);
    const reads = parameters.map((parameter, index) => this.#argument(name, parameter, args.slice(index)));
    const [first, second] = reads;
    if (reads.length === 2) return { type: returns, read: (scope) => run(first(scope), second(scope), scope) };
    return { type: returns, read: (scope) => run(...reads.map((read) => read(scope)), scope) };
  }

  #argument(name: string, parameter: Parameter, rest: readonly Syntax[]): Read<Scope> {
    const [syntax] = rest;
    if (parameter === "list") return this.#as(syntax, "list", asList);
    if (parameter === "string") return this.#string(syntax);
    if (parameter === "strings") {
      const reads = rest.map((item) => this.#string(item));
      return (scope) => reads.map((read) => read(scope));
    }
    if (syntax.kind !== "string") {
      throw new PolicyTextError(`the pattern of ${name} must be a string literal, not ${quote(syntax.source)}`);
    }
    if (parameter === "pattern") this.patterns.push(syntax.value);
    const compiled = parameter === "pattern" ? compilePattern(syntax.value) : compileRegexp(syntax.value);
    return () => compiled;
  }

  #equals(args: readonly Syntax[]): Typed<Scope> {
    checkCount("equals", args.length, 2, false);
    const [left, right] = args.map((arg) => this.#compile(arg));
    const known = new Set([left.type, right.type].filter((type) => type !== "unknown"));
    if (known.size > 1 || [...known].some((type) => type !== "string" && type !== "list")) {
      throw new PolicyTextError(`equals takes two strings or two lists, not a ${left.type} and a ${right.type}`);
    }
    return { type: "boolean", read: (scope) => areEqual(left.read(scope), right.read(scope)) };
  }
}

function areEqual(left: unknown, right: unknown): boolean {
  if (typeof left !== typeof right) throw new EvaluationError("equals got values of different types");
  if (typeof left === "string") return left === right;
  const [a, b] = [asList(left), asList(right)];
  return a.length === b.length && a.every((item, index) => item === b[index]);
}

function checkCount(name: string, given: number, wanted: number, isVariadic: boolean): void {
  if (isVariadic ? given >= wanted : given === wanted) return;
  const count = `${isVariadic ? "at least " : ""}${wanted} argument${wanted === 1 ? "" : "s"}`;
  throw new PolicyTextError(`${name} takes ${count}, not ${given}`);
}
