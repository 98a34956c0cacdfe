import { RequestError } from "./errors.ts";

/** The author of automatic reviews. No person may request or decide under this name. */
export const SYSTEM_REVIEWER = "@postern";

/** Issuers do not agree on the case of an address, and `Ana@example.com` must not approve for `ana@example.com`. */
export function isSamePerson(a: string, b: string): boolean {
  return a === b || foldName(a) === foldName(b);
}

export function foldName(name: string): string {
  return name.normalize("NFKC").trim().toLowerCase();
}

export function refuseReservedName(name: string): void {
  if (!isSamePerson(name, SYSTEM_REVIEWER)) return;
  throw new RequestError("refused", `The user name "${SYSTEM_REVIEWER}" is reserved for automatic reviews`);
}
