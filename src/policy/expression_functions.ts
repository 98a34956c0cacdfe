/** The functions of the expression language. `equals` is the compiler's, since it takes either of two types. */

import type { RE2JS } from "re2js";
import { localParts } from "./email.ts";
import type { LabelScope } from "./expression_scopes.ts";
import { EvaluationError, type Type } from "./expression_values.ts";
import type { Pattern } from "./model.ts";
import { replaceMatches } from "./regexp.ts";

type List = readonly string[];

/** A `pattern` or a `regexp` is a string literal, compiled at load. `strings` is all remaining arguments. */
interface Arguments {
  list: List;
  string: string;
  strings: List;
  pattern: Pattern;
  regexp: RE2JS;
}
export type Parameter = keyof Arguments;

export interface Builtin {
  readonly parameters: readonly Parameter[];
  readonly returns: Type;
  /** Gets one value for each parameter, and then the scope. */
  readonly run: (...args: unknown[]) => unknown;
}

export type Builtins = ReadonlyMap<string, Builtin>;

function builtin<const Parameters extends readonly Parameter[]>(
  parameters: Parameters,
  returns: Type,
  run: (...args: [...{ [Index in keyof Parameters]: Arguments[Parameters[Index]] }, never]) => unknown,
): Builtin {
  return { parameters, returns, run: run as Builtin["run"] };
}

/** A test for membership that stays linear when both lists are long. */
function memberOf(list: List): (item: string) => boolean {
  if (list.length <= 16) return (item) => list.includes(item);
  const set = new Set(list);
  return (item) => set.has(item);
}

function fail(message: string): never {
  throw new EvaluationError(message);
}

export const COMMON_FUNCTIONS: Builtins = new Map(Object.entries({
  "contains": builtin(["list", "string"], "boolean", (list, item) => list.includes(item)),
  "contains_any": builtin(["list", "list"], "boolean", (list, items) => items.some(memberOf(list))),
  "contains_all": builtin(
    ["list", "list"],
    "boolean",
    (list, items) => items.length > 0 && items.every(memberOf(list)),
  ),
  "regexp.match": builtin(
    ["list", "pattern"],
    "boolean",
    (list, pattern) => list.some((item) => pattern.matches(item)),
  ),
  "regexp.replace": builtin(
    ["list", "regexp", "string"],
    "list",
    (list, regexp, replacement) => list.flatMap((item) => replaceMatches(regexp, item, replacement) ?? []),
  ),
  "set": builtin(["strings"], "list", (items) => items),
  "strings.lower": builtin(["list"], "list", (list) => list.map((item) => item.toLowerCase())),
  "strings.upper": builtin(["list"], "list", (list) => list.map((item) => item.toUpperCase())),
  "email.local": builtin(
    ["list"],
    "list",
    (list) => localParts(list) ?? fail("email.local got a value that is no address"),
  ),
  "has_prefix": builtin(["string", "string"], "boolean", (value, prefix) => value.startsWith(prefix)),
  "all_end_with": builtin(["list", "string"], "boolean", (list, suffix) => list.every((item) => item.endsWith(suffix))),
  "all_equal": builtin(["list", "string"], "boolean", (list, value) => list.every((item) => item === value)),
  "is_subset": builtin(["list", "strings"], "boolean", (list, items) => list.every(memberOf(items))),
  "system.catype": builtin([], "string", () => fail("Postern cannot evaluate system.catype()")),
  "can_view": builtin([], "boolean", () => fail("Postern cannot evaluate can_view()")),
}));

export const LABEL_FUNCTIONS: Builtins = new Map(COMMON_FUNCTIONS).set(
  "labels_matching",
  builtin(
    ["pattern"],
    "list",
    // By key, so that `equals` does not depend on the order in which labels were written.
    (pattern, { labels }: LabelScope) =>
      [...labels.keys()].filter((key) => pattern.matches(key)).sort().map((key) => labels.get(key)),
  ),
);

export const MONITORING_FUNCTIONS: Builtins = new Map(COMMON_FUNCTIONS).set(
  "is_empty",
  builtin(["list"], "boolean", (list) => list.length === 0),
);
