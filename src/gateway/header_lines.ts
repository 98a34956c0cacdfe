/** Helpers for header lines whose names are already in lower case. */

import type { HeaderLines } from "./exchange.ts";

export const HOP_BY_HOP: readonly string[] = [
  "connection",
  "keep-alive",
  "proxy-authenticate",
  "proxy-authorization",
  "proxy-connection",
  "te",
  "trailer",
  "transfer-encoding",
  "upgrade",
];

export function valueOf(lines: HeaderLines, name: string): string | undefined {
  for (let index = 0; index < lines.length; index += 2) if (lines[index] === name) return lines[index + 1];
  return undefined;
}

export function valuesOf(lines: HeaderLines, name: string): string[] {
  return lines.filter((_, index) => index % 2 === 1 && lines[index - 1] === name);
}

export function withoutHeaders(lines: HeaderLines, names: ReadonlySet<string>): string[] {
  return lines.filter((_, index) => !names.has(lines[index - index % 2]));
}

/** The members of a comma-separated value, in lower case. */
export function listedTokens(value: string): string[] {
  return value.toLowerCase().split(",").map((token) => token.trim()).filter((token) => token !== "");
}
