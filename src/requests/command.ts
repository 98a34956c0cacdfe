/** What a `postern request create` command asks for. */
export interface Wish {
  readonly roles?: readonly string[];
  readonly resources?: readonly string[];
}

export const REASON_PLACEHOLDER = "<why you need this>";

/** One word for a POSIX shell. */
export function shellQuote(word: string): string {
  return /^[\w@%+:,./-][\w@%+=:,./-]*$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

export function createCommand({ roles = [], resources = [] }: Wish, needsReason: boolean): string {
  const words = ["postern", "request", "create"];
  if (roles.length > 0) words.push("--roles", roles.join(","));
  for (const resource of resources) words.push("--resource", resource);
  if (needsReason) words.push("--reason", REASON_PLACEHOLDER);
  return words.map(shellQuote).join(" ");
}
