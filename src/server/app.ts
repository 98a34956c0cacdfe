import { Hono } from "hono";
import { matchedRoutes } from "hono/route";
import { type AppEnv, createApi, errorResponse } from "../api/app.ts";
import type { ApiContext } from "../api/context.ts";
import { ApiError } from "../api/errors.ts";
import { openApiRoute } from "../api/openapi.ts";
import { routes } from "../api/routes.ts";
import type { ConsoleEnv } from "../console/app.ts";

const CONSOLE_PATHS = ["/", "/console/*", "/favicon.ico", "/robots.txt"];

/** `route` is a pattern such as `/v1/requests/:id`, so there are few of them. */
export type AnswerObserver = (answer: { route: string; status: number; seconds: number }) => void;

/** Everything on Postern's own paths. */
export function createApp(context: ApiContext, observe?: AnswerObserver): Hono<AppEnv> {
  const app = new Hono<AppEnv>();
  app.use(async (c, next) => {
    const [id, started] = [crypto.randomUUID(), performance.now()];
    c.set("requestId", id);
    await next();
    c.header("X-Request-Id", id);
    c.header("X-Content-Type-Options", "nosniff");
    if (!c.res.headers.has("Cache-Control")) c.header("Cache-Control", "no-store");
    const route = matchedRoutes(c).find(({ method }) => method !== "ALL")?.path ?? "other";
    const answer = { route, status: c.res.status, seconds: (performance.now() - started) / 1000 };
    observe?.(answer);
    context.log.debug("Answered a request", { request_id: id, method: c.req.method, ...answer });
  });
  app.route("/", createApi(context, [...routes, openApiRoute(routes)]));
  // Loaded at the first visit, so that a gateway's start does not wait for it.
  let loading: Promise<Hono<ConsoleEnv>> | undefined;
  app.on(["GET", "POST"], CONSOLE_PATHS, async (c) => {
    const pages = await (loading ??= import("../console/app.ts").then(({ createConsole }) => createConsole(context)));
    return pages.fetch(c.req.raw, { ...c.env, requestId: c.get("requestId") });
  });
  app.notFound(() => new ApiError(404, "There is no such route. /v1/openapi.json lists them").toResponse());
  return app.onError((error, c) => errorResponse(context, error, c));
}
