/** The types of the expression language, and the checks on values whose type shows only when they are read. */

/** `unknown` is a field of a rule's object. */
export type Type = "boolean" | "string" | "list" | "map of strings" | "map of lists" | "unknown";

export interface Variable<Scope> {
  readonly type: Type;
  read(scope: Scope): unknown;
}

/** By dotted name. */
export type Variables<Scope> = ReadonlyMap<string, Variable<Scope>>;

/** An expression has no answer. That counts as true in a deny, and as false in an allow. */
export class EvaluationError extends Error {
  override readonly name = "EvaluationError";
}

export function asString(value: unknown): string {
  if (typeof value !== "string") throw new EvaluationError("a value is not a string");
  return value;
}

export function asBoolean(value: unknown): boolean {
  if (typeof value !== "boolean") throw new EvaluationError("a value is not a boolean");
  return value;
}

/** A string is a list of one. */
export function asList(value: unknown): readonly string[] {
  if (typeof value === "string") return [value];
  if (Array.isArray(value) && value.every((item) => typeof item === "string")) return value;
  throw new EvaluationError("a value is not a list of strings");
}

/** An own member of an object or a Map. A missing `.field` fails, and a missing `["key"]` is `""`. */
export function readMember(owner: unknown, key: string, isBracketed: boolean): unknown {
  if (typeof owner !== "object" || owner === null || Array.isArray(owner)) {
    throw new EvaluationError(`"${key}" is read from a value that is not a map`);
  }
  const value: unknown = owner instanceof Map
    ? owner.get(key)
    : Object.hasOwn(owner, key)
    ? (owner as Record<string, unknown>)[key]
    : undefined;
  if (value !== undefined && value !== null) return value;
  if (isBracketed) return "";
  throw new EvaluationError(`the object has no field "${key}"`);
}
