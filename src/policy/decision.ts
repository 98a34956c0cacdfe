import type { Source } from "./model.ts";

/** The answer to a question about a target or a rule. */
export interface Decision {
  readonly allowed: boolean;
  /** A sentence without its full stop. */
  readonly reason: string;
  /** The role that decided. Empty when none did: nothing matched, or the implied rule did. */
  readonly roles: readonly string[];
  /** The part of that role that decided. */
  readonly at?: Source;
}
