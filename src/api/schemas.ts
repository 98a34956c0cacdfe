import { z } from "zod";

const DEFAULT_PAGE_SIZE = 100;
export const MAX_PAGE_SIZE = 1000;

/** The query of every list. Add filters with `pageQuery.extend({…})`. */
export const pageQuery = z.object({
  limit: z.coerce.number().int().min(1).max(MAX_PAGE_SIZE).default(DEFAULT_PAGE_SIZE),
  cursor: z.string().max(4096).optional().describe("The `next` of the page before"),
});

export function pageOf<Item extends z.ZodType>(
  item: Item,
): z.ZodObject<{ items: z.ZodArray<Item>; next: z.ZodNullable<z.ZodString> }> {
  return z.object({ items: z.array(item), next: z.string().nullable() });
}

/** `true` or `false` in a query. */
export const flag = z.stringbool();

/** An RFC 3339 time. */
export const timestamp = z.iso.datetime({ offset: true });

/** Milliseconds as the wire has them. */
export function toTimestamp(time: number): string {
  return new Date(time).toISOString();
}

/** A request body that is not read as JSON. */
export interface RawBody {
  /** The media type in lower case, without parameters. Always one of those that the route lists. */
  readonly type: string;
  readonly bytes: Uint8Array;
}

interface RawForm {
  readonly types: readonly string[];
  /** In bytes. */
  readonly limit?: number;
}

/** Marks the schemas that stand for something other than JSON. */
export const rawForms: WeakMap<z.ZodType, RawForm> = new WeakMap();

/** As a route's `body`: bytes of one of these media types. */
export function rawBody(form: Required<RawForm>): z.ZodType<RawBody, RawBody> {
  const schema = z.custom<RawBody>();
  rawForms.set(schema, form);
  return schema;
}

/** As a route's `response`: `run` returns a `Response` of one of these media types, which may be a stream. */
export function rawResponse(...types: string[]): z.ZodType<Response, Response> {
  const schema = z.custom<Response>();
  rawForms.set(schema, { types });
  return schema;
}
