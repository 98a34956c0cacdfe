import { PolicyTextError, quote } from "./problem.ts";

export interface Token {
  readonly kind: "name" | "string" | "symbol" | "end";
  /** For a string, its value. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

const TOKEN = /([\p{L}\p{N}_]+)|"((?:[^"\\\n]|\\.)*)"|`([^`]*)`|(&&|\|\||[=!]=|[!()[\],.])|\s+/uy;
const ESCAPE = /(?:\\x[\da-fA-F]{2}|\\[0-3][0-7]{2})+|\\u[\da-fA-F]{4}|\\U[\da-fA-F]{8}|\\./gu;
const SIMPLE_ESCAPES = new Map(
  Object.entries({ a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v", "\\": "\\", '"': '"' }),
);
const HINTS = new Map([
  ['"', "a string is not closed"],
  ["`", "a string is not closed"],
  ["'", "strings take double quotes or back-quotes"],
  ["“", "strings take straight double quotes"],
  ["=", 'write "==" to compare'],
  ["&", 'write "&&"'],
  ["|", 'write "||"'],
  ["{", "an expression takes no templates"],
  ["-", 'read a key with a dash as ["a-b"]'],
]);

export function tokenize(text: string): Token[] {
  const tokens: Token[] = [];
  for (let start = 0; start < text.length; start = TOKEN.lastIndex) {
    TOKEN.lastIndex = start;
    const match = TOKEN.exec(text);
    if (!match) {
      const hint = HINTS.get(text[start]);
      throw new PolicyTextError(`unexpected ${quote(text[start])} at character ${start + 1}${hint ? `: ${hint}` : ""}`);
    }
    const [, name, quoted, raw, symbol] = match;
    const end = TOKEN.lastIndex;
    if (name !== undefined) tokens.push({ kind: "name", text: name, start, end });
    else if (symbol !== undefined) tokens.push({ kind: "symbol", text: symbol, start, end });
    else if (quoted !== undefined) tokens.push({ kind: "string", text: quoted.replace(ESCAPE, unescape), start, end });
    else if (raw !== undefined) tokens.push({ kind: "string", text: raw, start, end });
  }
  tokens.push({ kind: "end", text: "", start: text.length, end: text.length });
  return tokens;
}

/** Go's escapes, in which `\x` and octal give the bytes of UTF-8. */
function unescape(escape: string): string {
  if (escape.length === 2) {
    const simple = SIMPLE_ESCAPES.get(escape[1]);
    if (simple !== undefined) return simple;
  } else if (escape[1] === "u" || escape[1] === "U") {
    const code = parseInt(escape.slice(2), 16);
    if (code <= 0x10ffff && (code < 0xd800 || code > 0xdfff)) return String.fromCodePoint(code);
  } else if (escape.length >= 4) {
    const bytes = escape.split("\\").slice(1).map((code) =>
      code[0] === "x" ? parseInt(code.slice(1), 16) : parseInt(code, 8)
    );
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(Uint8Array.from(bytes));
  }
  throw new PolicyTextError(`unknown escape ${escape}: double the backslash, or put the string in back-quotes`);
}
