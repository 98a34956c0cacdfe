import type { z } from "zod";
import type { ApiContext } from "../api/context.ts";
import type { ApiError } from "../api/errors.ts";
import { toApiError } from "../api/failures.ts";
import { type Call, invoke, type Route } from "../api/route.ts";
import type { Caller } from "../gateway/caller.ts";
import type { Page } from "../store/page.ts";

/** One request by someone who is signed in and admitted. */
export interface Visit {
  readonly context: ApiContext;
  readonly caller: Caller;
  readonly url: URL;
  readonly params: Readonly<Record<string, string>>;
  /** The posted form, or else the query. */
  readonly fields: URLSearchParams;
  readonly csrf: string;
  readonly signal: AbortSignal;
  isSignedIn(): Promise<boolean>;
}

export type Handler = (visit: Visit) => Promise<Response>;

/** Runs an operation of the API as the visitor. Pages read and change things through this alone. */
export function call<
  Params extends z.ZodType,
  Query extends z.ZodType,
  Body extends z.ZodType,
  Result extends z.ZodType,
>(
  { context, caller, signal }: Pick<Visit, "context" | "caller" | "signal">,
  route: Route<Params, Query, Body, Result, Caller>,
  input: Call<z.input<Params>, z.input<Query>, z.input<Body>> = {},
): Promise<z.output<Result>> {
  return invoke(route, context, caller, { signal, ...input });
}

/** Gives a refusal as a value, for a page to show beside what was typed. */
export async function attempt<Result>(work: () => Promise<Result>): Promise<Result | ApiError> {
  try {
    return await work();
  } catch (error) {
    const refusal = toApiError(error);
    if (refusal) return refusal;
    throw error;
  }
}

/** The API's pages may be short or empty, so this reads on until it has `wanted` items or has made `calls` calls. */
export async function gather<Item>(
  read: (cursor: string | undefined) => Promise<Page<Item>>,
  { cursor, wanted, calls = 10 }: { cursor?: string; wanted: number; calls?: number },
): Promise<Page<Item>> {
  const items: Item[] = [];
  let next: string | null | undefined = cursor;
  do {
    const page: Page<Item> = await read(next);
    items.push(...page.items);
    next = page.next;
  } while (next !== null && items.length < wanted && --calls > 0);
  return { items, next };
}

/** A field without outer space and with plain line ends. Undefined when it is empty. */
export function field({ fields }: Pick<Visit, "fields">, name: string): string | undefined {
  return fields.get(name)?.replaceAll("\r\n", "\n").trim() || undefined;
}

export function linkTo(path: string, query: Readonly<Record<string, string | undefined>>): string {
  const pairs = Object.entries(query).flatMap(([name, value]) => value === undefined ? [] : [[name, value]]);
  return pairs.length === 0 ? path : `${path}?${new URLSearchParams(pairs)}`;
}

/** This page with some of its query changed. */
export function linkHere({ url }: Visit, changes: Readonly<Record<string, string | undefined>>): string {
  return linkTo(url.pathname, { ...Object.fromEntries(url.searchParams), done: undefined, ...changes });
}

export function redirect(location: string): Response {
  return new Response(null, { status: 303, headers: { Location: location } });
}
