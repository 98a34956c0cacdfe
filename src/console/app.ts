import { type Context, Hono } from "hono";
import type { AppEnv } from "../api/app.ts";
import type { ApiContext } from "../api/context.ts";
import { ApiError } from "../api/errors.ts";
import { refusalError, toApiError } from "../api/failures.ts";
import { isRefusal } from "../kube/status.ts";
import { assetResponse } from "./assets.ts";
import { checkCsrf, readForm, returnPath, SECURITY_HEADERS } from "./guards.ts";
import { errorPage } from "./pages/error.tsx";
import { signInPage } from "./pages/sign_in.tsx";
import { PAGES } from "./routes.ts";
import { csrfTokenOf, endSession, type SessionCookie, sessionCookieOf, tokenOf } from "./session.ts";
import { beginSignIn, finishSignIn, followLink } from "./sign_in.ts";
import { type Handler, linkTo, redirect, type Visit } from "./visit.ts";

export interface ConsoleEnv {
  Bindings: AppEnv["Bindings"] & { requestId: string };
  Variables: { visit?: Visit; form?: URLSearchParams };
}

const NO_PAGE = "The console has no such page";

/** The web console: `/`, `/console/…`, and the two files that browsers and crawlers ask for by themselves. */
export function createConsole(context: ApiContext): Hono<ConsoleEnv> {
  const app = new Hono<ConsoleEnv>();
  app.use(async (c, next) => {
    await next();
    for (const [name, value] of Object.entries(SECURITY_HEADERS)) c.header(name, value);
  });
  app.get("/robots.txt", (c) => c.text("User-agent: *\nDisallow: /\n"));
  app.get("/favicon.ico", () => assetResponse("icon.svg")!);
  app.get(
    "/console/assets/:version/:name",
    (c) => assetResponse(c.req.param("name"), c.req.param("version")) ?? c.notFound(),
  );
  app.on("GET", ["/console", "/console/"], () => redirect("/"));

  app.get("/console/sign-in", (c) => signInPage(context, new URL(c.req.url).searchParams));
  app.get(
    "/console/sign-in/start",
    (c) => beginSignIn(context, c, { issuer: c.req.query("issuer"), next: c.req.query("next") }),
  );
  app.get("/console/callback", (c) => finishSignIn(context, c));
  app.get("/console/link", (c) => followLink(context, c));
  app.post("/console/sign-out", (c) => signOut(context, c));
  for (const [method, path, handler] of PAGES) app.on(method, path, (c) => serve(context, c, handler));

  app.notFound((c) => failure(context, c, new ApiError(404, NO_PAGE)));
  return app.onError((error, c) => failure(context, c, error));
}

async function serve(context: ApiContext, c: Context<ConsoleEnv>, handler: Handler): Promise<Response> {
  const request = c.req.raw;
  const url = new URL(request.url);
  const cookie = sessionCookieOf(c);
  const isForm = request.method === "POST";
  // A form may take minutes to arrive, so its sender is admitted only after it.
  const fields = cookie && isForm ? await readOwnForm(context, c, cookie) : url.searchParams;
  const token = cookie && await tokenOf(context, cookie);
  const caller = token && await context.gateway.authenticate(`Bearer ${token}`, c.env.clientAddress);
  if (!cookie || !caller || (isRefusal(caller) && caller.code === 401)) {
    if (isForm) {
      throw new ApiError(401, "Your session has ended, so nothing was changed. Sign in, and send the form again");
    }
    const next = returnPath(url.pathname + url.search);
    return redirect(linkTo("/console/sign-in", { next: next === "/" ? undefined : next, after: cookie && "expiry" }));
  }
  if (isRefusal(caller)) throw refusalError(caller);

  const visit: Visit = {
    context,
    caller,
    url,
    params: c.req.param(),
    fields,
    csrf: csrfTokenOf(cookie),
    signal: request.signal,
    isSignedIn: async () => await tokenOf(context, cookie) !== undefined,
  };
  c.set("visit", visit);
  return await handler(visit);
}

async function readOwnForm(
  { publicUrl }: ApiContext,
  c: Context<ConsoleEnv>,
  cookie: SessionCookie,
): Promise<URLSearchParams> {
  const form = await readForm(c.req.raw, publicUrl);
  c.set("form", form);
  checkCsrf(form, cookie);
  return form;
}

/** Works for someone who is locked out too. */
async function signOut(context: ApiContext, c: Context<ConsoleEnv>): Promise<Response> {
  const cookie = sessionCookieOf(c);
  if (cookie) {
    await readOwnForm(context, c, cookie);
    await endSession(context, c, cookie);
  }
  return c.redirect("/console/sign-in?after=sign-out", 303);
}

/** A fault of our own is logged, and its text is not shown. */
async function failure({ log }: ApiContext, c: Context<ConsoleEnv>, error: unknown): Promise<Response> {
  const { requestId } = c.env;
  let known = toApiError(error);
  if (!known) {
    const stack = error instanceof Error ? error.stack : undefined;
    log.error("A page failed", { request_id: requestId, method: c.req.method, path: c.req.path, error, stack });
    known = new ApiError(500, `Postern failed. Its log has the cause, under request ${requestId}`);
  }
  const cookie = sessionCookieOf(c);
  const page = await errorPage(known, {
    visit: c.get("visit"),
    csrf: cookie && csrfTokenOf(cookie),
    form: c.get("form"),
  });
  // Through the context, which may hold a cookie to delete.
  return c.newResponse(page.body, page);
}
