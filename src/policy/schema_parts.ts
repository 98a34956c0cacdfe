/** The zod pieces that bundle documents are made of. */

import { z } from "zod";
import { parseDuration } from "./duration.ts";
import { quote } from "./problem.ts";

export function isPlainMap(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** A value for a message. */
export function describeValue(value: unknown): string {
  if (typeof value === "string") return quote(value);
  if (value === null || value === undefined) return "nothing";
  if (Array.isArray(value)) return "a list";
  return typeof value === "object" ? "a map" : String(value);
}

/** A single value. `read` gets it as text, and gives `undefined` to refuse it. */
export function scalar<T>(
  expected: string,
  json: Record<string, unknown>,
  read: (text: string) => T | undefined,
): z.ZodType<T> {
  return z.unknown().transform((input, context) => {
    const isScalar = typeof input === "string" || typeof input === "number" || typeof input === "boolean";
    const value = isScalar ? read(String(input)) : undefined;
    if (value !== undefined) return value;
    context.issues.push({ code: "custom", input, message: `expected ${expected}, found ${describeValue(input)}` });
    return z.NEVER;
  }).meta(json) as z.ZodType<T>;
}

const TEXT_JSON = { anyOf: [{ type: "string" }, { type: "number" }, { type: "boolean" }] };

/** An unquoted number or boolean is the text as typed. */
export const text = scalar("text", TEXT_JSON, (value) => value);
export const texts = z.array(text);
export const nonEmptyText = scalar("text that is not empty", TEXT_JSON, (value) => value === "" ? undefined : value);

const BOOLEANS = new Map([["true", true], ["yes", true], ["on", true], ["false", false], ["no", false], [
  "off",
  false,
]]);

export function readBoolean(value: string): boolean | undefined {
  return BOOLEANS.get(value.toLowerCase());
}

export const flag = scalar("true or false", { enum: [true, false, ...BOOLEANS.keys()] }, readBoolean);

export const count = scalar(
  "a whole number, 0 or more",
  { type: "integer", minimum: 0 },
  (value) => /^\d{1,15}$/.test(value) ? Number(value) : undefined,
);

/** Gives milliseconds. */
export const duration = scalar(
  'a duration such as "90m", "8h" or "4d"',
  { anyOf: [{ type: "string" }, { const: 0 }], examples: ["90m", "8h", "4d"] },
  parseDuration,
);

/** A map with these fields and no others, in which a null is an absent field. */
export function fields<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const dropNulls = (input: unknown): unknown => {
    if (!isPlainMap(input) || !Object.values(input).includes(null)) return input;
    return Object.fromEntries(
      Object.entries(input).filter(([key, value]) => value !== null || !Object.hasOwn(shape, key)),
    );
  };
  return z.preprocess(dropNulls, z.strictObject(shape)) as z.ZodType<z.output<z.ZodObject<Shape>>>;
}

type Optional<Shape extends Record<string, z.ZodType>> = { [Key in keyof Shape]: z.ZodOptional<Shape[Key]> };

/** The same fields, none of them required. */
export function optional<Shape extends Record<string, z.ZodType>>(shape: Shape): Optional<Shape> {
  return Object.fromEntries(Object.entries(shape).map(([key, schema]) => [key, schema.optional()])) as Optional<Shape>;
}

/** Keys that users choose. It gives a Map, because `z.record` would drop the key `__proto__`. */
export function mapOf<T>(value: z.ZodType<T>, valueJson?: Record<string, unknown>): z.ZodType<ReadonlyMap<string, T>> {
  const toMap = (input: unknown): unknown =>
    isPlainMap(input) && !(input instanceof Map) ? new Map(Object.entries(input)) : input;
  const map = z.map(z.string(), value);
  map._zod.toJSONSchema = () => {
    const { $schema: _, ...json } = valueJson ?? z.toJSONSchema(value, { io: "input" });
    return { type: "object", additionalProperties: json };
  };
  return z.preprocess(toMap, map);
}

const TEXTS_JSON = { anyOf: [...TEXT_JSON.anyOf, { type: "array", items: TEXT_JSON }] };

/** Each key has one text or a list. */
export const patternMap = mapOf(z.preprocess((input) => Array.isArray(input) ? input : [input], texts), TEXTS_JSON);

/** The same, but a null is an empty list. */
export const listMap = mapOf(
  z.preprocess((input) => Array.isArray(input) ? input : input === null ? [] : [input], texts),
  { anyOf: [...TEXTS_JSON.anyOf, { type: "null" }] },
);

export const labelMap = mapOf(text);

/** Any map, left as it is. */
export const freeMap = z.unknown().refine(isPlainMap, {
  error: ({ input }) => `expected a map, found ${describeValue(input)}`,
})
  .meta({ type: "object" }) as z.ZodType<Record<string, unknown>>;

/** Fields that exports carry and Postern does not read. */
export function ignored<const Key extends string>(...keys: Key[]): Record<Key, z.ZodOptional<z.ZodUnknown>> {
  return Object.fromEntries(keys.map((key) => [key, z.unknown().optional()])) as Record<
    Key,
    z.ZodOptional<z.ZodUnknown>
  >;
}
