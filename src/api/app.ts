import { type Context, Hono } from "hono";
import type { Caller } from "../gateway/caller.ts";
import { isRefusal } from "../kube/status.ts";
import type { ApiContext } from "./context.ts";
import { ApiError } from "./errors.ts";
import { refusalError, toApiError } from "./failures.ts";
import { readBody } from "./read_body.ts";
import { type Answer, invoke, type Route, screen } from "./route.ts";
import { holdBody } from "./shares.ts";

/** What Hono handlers get: `c.env.clientAddress` and `c.get("requestId")`. */
export interface AppEnv {
  Bindings: { clientAddress: string };
  Variables: { requestId: string };
}

/** The routes of these operations, with JSON errors. */
export function createApi(context: ApiContext, routes: readonly Route[]): Hono<AppEnv> {
  const api = new Hono<AppEnv>();
  const pattern = (path: string) => path.replace(/\{(\w+)\}/g, ":$1");
  for (const route of routes) api.on(route.method, pattern(route.path), (c) => serve(context, route, c));
  for (const [path, siblings] of Map.groupBy(routes, (route) => route.path)) {
    const allowed = siblings.map((route) => route.method).join(", ");
    api.all(pattern(path), () => {
      throw new ApiError(405, `${path} takes ${allowed}`, { headers: { Allow: allowed } });
    });
  }
  return api.onError((error, c) => errorResponse(context, error, c));
}

/** The answer to whatever a handler threw. A fault of our own is logged, and its text is not shown. */
export function errorResponse({ log }: ApiContext, error: unknown, c: Context<AppEnv>): Response {
  const known = toApiError(error);
  if (known) return known.toResponse();
  const id = c.get("requestId");
  const stack = error instanceof Error ? error.stack : undefined;
  log.error("A request failed", { request_id: id, method: c.req.method, path: c.req.path, error, stack });
  return new ApiError(500, `Postern failed. Its log has the cause, under request ${id}`).toResponse();
}

async function serve(context: ApiContext, route: Route, c: Context<AppEnv>): Promise<Response> {
  const request = c.req.raw;
  const caller = route.isPublic ? undefined : await authenticate(context, c);
  if (caller) screen(route, context, caller);
  const answer: Answer = { status: route.status ?? 200, headers: new Headers() };
  using held = caller && holdBody(context, caller.user.name);
  const body = route.body && await readBody(request, route.body, held?.add);
  const result = await invoke(route, context, caller, {
    params: c.req.param(),
    query: readQuery(request.url),
    body,
    headers: request.headers,
    signal: whileServing(context, request.signal),
    answer,
  });
  if (result instanceof Response) {
    for (const [name, value] of answer.headers) result.headers.set(name, value);
    return result;
  }
  return result === undefined ? new Response(null, answer) : Response.json(result, answer);
}

async function authenticate({ gateway }: ApiContext, c: Context<AppEnv>): Promise<Caller> {
  const caller = await gateway.authenticate(c.req.header("authorization"), c.env.clientAddress);
  if (isRefusal(caller)) throw refusalError(caller);
  return caller;
}

/** A parameter that is repeated becomes a list, which a schema for one value then refuses. */
function readQuery(url: string): Record<string, string | string[]> {
  const byName = Map.groupBy(new URL(url).searchParams, ([name]) => name);
  return Object.fromEntries(
    [...byName].map(([name, pairs]) => [name, pairs.length === 1 ? pairs[0][1] : pairs.map(([, value]) => value)]),
  );
}

/** `request` always aborts in the end. `AbortSignal.any` would leave a trace of each request on `stopping`. */
function whileServing({ stopping }: ApiContext, request: AbortSignal): AbortSignal {
  if (request.aborted) return request;
  if (stopping.aborted) return stopping;
  const either = new AbortController();
  const abort = () => {
    stopping.removeEventListener("abort", abort);
    either.abort();
  };
  stopping.addEventListener("abort", abort);
  request.addEventListener("abort", abort);
  return either.signal;
}
