/** The one grammar of label expressions, `where`, `filter`, conditions and the inside of templates. */

import { type Token, tokenize } from "./expression_tokens.ts";
import { PolicyTextError, quote } from "./problem.ts";

export const MAX_EXPRESSION_LENGTH = 16_384;
export const MAX_EXPRESSION_DEPTH = 64;

export type Syntax =
  & { readonly source: string }
  & (
    | { readonly kind: "string"; readonly value: string }
    | { readonly kind: "name"; readonly name: string }
    | { readonly kind: "member"; readonly owner: Syntax; readonly name: string }
    | { readonly kind: "index"; readonly owner: Syntax; readonly key: Syntax }
    | { readonly kind: "call"; readonly callee: Syntax; readonly args: readonly Syntax[] }
    | { readonly kind: "!"; readonly operand: Syntax }
    | { readonly kind: "==" | "!="; readonly left: Syntax; readonly right: Syntax }
    | { readonly kind: "&&" | "||"; readonly operands: readonly Syntax[] }
  );

/** Throws `PolicyTextError`. */
export function parseExpression(text: string): Syntax {
  if (text.length > MAX_EXPRESSION_LENGTH) {
    throw new PolicyTextError(`it is longer than ${MAX_EXPRESSION_LENGTH} characters`);
  }
  return new Parser(text).whole();
}

/** `a.b.c`, if the syntax is nothing but names and dots. */
export function dottedName(syntax: Syntax): string | undefined {
  if (syntax.kind === "name") return syntax.name;
  if (syntax.kind !== "member") return undefined;
  const owner = dottedName(syntax.owner);
  return owner === undefined ? undefined : `${owner}.${syntax.name}`;
}

class Parser {
  readonly #tokens: Token[];
  #index = 0;

  constructor(readonly text: string) {
    this.#tokens = tokenize(text);
  }

  whole(): Syntax {
    const syntax = this.#or(0);
    if (this.#next.kind !== "end") throw this.#unexpected("an operator or the end");
    return syntax;
  }

  get #next(): Token {
    return this.#tokens[this.#index];
  }

  #take(symbol: string): boolean {
    if (this.#next.kind !== "symbol" || this.#next.text !== symbol) return false;
    this.#index++;
    return true;
  }

  #require(symbol: string): void {
    if (!this.#take(symbol)) throw this.#unexpected(`"${symbol}"`);
  }

  #unexpected(expected: string): Error {
    const { kind, start, end } = this.#next;
    const found = kind === "end" ? "the end" : `${quote(this.text.slice(start, end))} at character ${start + 1}`;
    return new PolicyTextError(`expected ${expected}, found ${found}`);
  }

  #since(first: Token): string {
    return this.text.slice(first.start, this.#tokens[this.#index - 1].end);
  }

  #or(depth: number): Syntax {
    return this.#chain("||", () => this.#chain("&&", () => this.#comparison(depth)));
  }

  /** A long chain is one node, so it does not count as depth. */
  #chain(kind: "&&" | "||", operand: () => Syntax): Syntax {
    const first = this.#next;
    const operands = [operand()];
    while (this.#take(kind)) operands.push(operand());
    return operands.length === 1 ? operands[0] : { kind, operands, source: this.#since(first) };
  }

  #comparison(depth: number): Syntax {
    const first = this.#next;
    const left = this.#unary(depth);
    const kind = this.#take("==") ? "==" : this.#take("!=") ? "!=" : undefined;
    return kind ? { kind, left, right: this.#unary(depth), source: this.#since(first) } : left;
  }

  #unary(depth: number): Syntax {
    checkDepth(depth);
    const first = this.#next;
    if (this.#take("!")) return { kind: "!", operand: this.#unary(depth + 1), source: this.#since(first) };
    let syntax = this.#primary(depth);
    while (true) {
      if (this.#take(".")) {
        syntax = { kind: "member", owner: syntax, name: this.#name(), source: this.#since(first) };
      } else if (this.#take("[")) {
        const key = this.#or(depth + 1);
        this.#require("]");
        syntax = { kind: "index", owner: syntax, key, source: this.#since(first) };
      } else if (this.#take("(")) {
        syntax = { kind: "call", callee: syntax, args: this.#arguments(depth + 1), source: this.#since(first) };
      } else return syntax;
      checkDepth(++depth);
    }
  }

  #primary(depth: number): Syntax {
    const first = this.#next;
    if (this.#take("(")) {
      const inner = this.#or(depth + 1);
      this.#require(")");
      return inner;
    }
    if (first.kind !== "string" && first.kind !== "name") throw this.#unexpected("a value");
    this.#index++;
    const source = this.#since(first);
    return first.kind === "string"
      ? { kind: "string", value: first.text, source }
      : { kind: "name", name: first.text, source };
  }

  #name(): string {
    if (this.#next.kind !== "name") throw this.#unexpected("a name");
    return this.#tokens[this.#index++].text;
  }

  /** As in Go, a comma may follow the last. */
  #arguments(depth: number): Syntax[] {
    const args: Syntax[] = [];
    while (!this.#take(")")) {
      args.push(this.#or(depth));
      if (this.#take(",")) continue;
      this.#require(")");
      break;
    }
    return args;
  }
}

function checkDepth(depth: number): void {
  if (depth > MAX_EXPRESSION_DEPTH) throw new PolicyTextError(`it is nested more than ${MAX_EXPRESSION_DEPTH} deep`);
}
