import { z } from "zod";
import type { Caller } from "../gateway/caller.ts";
import { admitAgain, refusePinned } from "./callers.ts";
import type { ApiContext } from "./context.ts";
import { ApiError } from "./errors.ts";
import { parseInput } from "./parse_input.ts";
import { inTurn } from "./shares.ts";

type None = z.ZodUndefined;

/** The status and headers of the answer, for `run` to change. */
export interface Answer {
  status: number;
  readonly headers: Headers;
}

export interface Input<Params, Query, Body> {
  readonly params: Params;
  readonly query: Query;
  readonly body: Body;
  readonly headers: Headers;
  /** Aborted when the client leaves or the server stops. */
  readonly signal: AbortSignal;
  readonly answer: Answer;
}

/** One operation of the API. The HTTP route, its OpenAPI description and the console's calls all come from it. */
export interface Route<
  Params extends z.ZodType = z.ZodType,
  Query extends z.ZodType = z.ZodType,
  Body extends z.ZodType = z.ZodType,
  Result extends z.ZodType = z.ZodType,
  Who extends Caller | undefined = Caller | undefined,
> {
  readonly method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** As OpenAPI writes it: `/v1/requests/{id}`. */
  readonly path: string;
  readonly summary: string;
  readonly description?: string;
  /** An object with one key for each `{name}` of the path. */
  readonly params?: Params;
  /** An object whose values are read from strings. Other keys are refused. */
  readonly query?: Query;
  /** JSON, best as a `z.strictObject`, or `rawBody(…)`. An empty body is read as `{}`. */
  readonly body?: Body;
  /** JSON, `rawResponse(…)`, or `z.void()` with status 204. */
  readonly response: Result;
  /** Default: 200. */
  readonly status?: number;
  /** A POST that changes nothing, and so does not count as a write. */
  readonly readOnly?: boolean;
  /** Whether a token that is pinned to a site or cluster may call it. `run` must then keep to the pins. */
  readonly takesPinned?: boolean;
  /** Set by `definePublicRoute`. */
  readonly isPublic?: boolean;
  /** Refuses, before a large body is read, a caller whom `run` would refuse whatever it held. */
  precheck?(context: ApiContext, caller: Caller): void;
  /** Checks the caller's permissions, does the work, and refuses by throwing `ApiError`. */
  run(
    context: ApiContext,
    caller: Who,
    input: Input<z.output<Params>, z.output<Query>, z.output<Body>>,
  ): z.output<Result> | Promise<z.output<Result>>;
}

/** An operation that needs a token. */
export function defineRoute<
  Result extends z.ZodType,
  Params extends z.ZodType = None,
  Query extends z.ZodType = None,
  Body extends z.ZodType = None,
>(route: Route<Params, Query, Body, Result, Caller>): Route<Params, Query, Body, Result, Caller> {
  return route;
}

/** An operation that anyone may call. Its `caller` is undefined. */
export function definePublicRoute<
  Result extends z.ZodType,
  Params extends z.ZodType = None,
  Query extends z.ZodType = None,
  Body extends z.ZodType = None,
>(route: Route<Params, Query, Body, Result, undefined>): Route<Params, Query, Body, Result, undefined> {
  return { ...route, isPublic: true };
}

export interface Call<Params, Query, Body> {
  readonly params?: Params;
  readonly query?: Query;
  readonly body?: Body;
  readonly headers?: HeadersInit;
  readonly signal?: AbortSignal;
  readonly answer?: Answer;
}

const NOTHING = z.object({});

/** Runs an operation with all its checks. HTTP requests and the console come through here, but never a `run`. */
export async function invoke<
  Params extends z.ZodType,
  Query extends z.ZodType,
  Body extends z.ZodType,
  Result extends z.ZodType,
  Who extends Caller | undefined,
>(
  route: Route<Params, Query, Body, Result, Who>,
  context: ApiContext,
  caller: NoInfer<Who>,
  call: Call<z.input<Params>, z.input<Query>, z.input<Body>> = {},
): Promise<z.output<Result>> {
  if (caller) screen(route, context, caller);
  const isWrite = route.method !== "GET" && !route.readOnly;
  if (isWrite && caller) chargeWrite(context, caller.user.name);
  // A stray `?dry_run=true` on a write that has no query must not be ignored.
  const query: z.ZodType | undefined = route.query ?? (isWrite ? NOTHING : undefined);
  const input = {
    params: parseInput(route.params, call.params, "path") as z.output<Params>,
    query: parseInput(query, call.query, "query") as z.output<Query>,
    body: parseInput(route.body, call.body, "body") as z.output<Body>,
    headers: new Headers(call.headers),
    signal: call.signal ?? context.stopping,
    answer: call.answer ?? { status: route.status ?? 200, headers: new Headers() },
  };
  if (!caller) return await route.run(context, caller, input);
  const run = async (): Promise<z.output<Result>> =>
    await route.run(context, admitAgain(context, caller) as Who, input);
  return await inTurn(context, caller.user.name, run);
}

/** The refusals that need no input, and so can be given before a body is read. */
export function screen(route: Pick<Route, "takesPinned" | "precheck">, context: ApiContext, caller: Caller): void {
  if (!route.takesPinned) refusePinned(caller);
  route.precheck?.(context, caller);
}

function chargeWrite(context: ApiContext, user: string): void {
  const seconds = Math.ceil(context.chargeWrite(user) / 1000);
  if (seconds === 0) return;
  throw new ApiError(429, `Too many changes in a short time: try again in ${seconds}s`, {
    headers: { "Retry-After": String(seconds) },
  });
}
