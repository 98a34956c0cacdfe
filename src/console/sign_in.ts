/** The ways into a session: an issuer's code flow, and the demo's one-time links. */
import type { Context } from "hono";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import { z } from "zod";
import type { ApiContext } from "../api/context.ts";
import { ApiError } from "../api/errors.ts";
import { refusalError } from "../api/failures.ts";
import { loginEvent } from "../gateway/call_events.ts";
import type { Caller } from "../gateway/caller.ts";
import { isPinned } from "../identity/identity.ts";
import { beginCodeFlow, finishCodeFlow, SignInError } from "../identity/oidc_client.ts";
import { type Provider, providerOf } from "../identity/oidc_provider.ts";
import { isRefusal } from "../kube/status.ts";
import type { ConsoleEnv } from "./app.ts";
import { returnPath } from "./guards.ts";
import { spendSignInLink } from "./links.ts";
import { firstStop } from "./pages/waiting_room.tsx";
import { COOKIE_OPTIONS, LONGEST_SESSION, startSession } from "./session.ts";

/** Followed by the `state`, so that several tabs can sign in at once. Any instance can finish what another began. */
const PENDING_COOKIE = "__Host-postern-sign-in-";
const PENDING_SECONDS = 15 * 60;
const MOST_PENDING = 4;

const pendingSchema = z.object({
  issuer: z.string(),
  next: z.string(),
  isFresh: z.boolean(),
  nonce: z.string(),
  verifier: z.string(),
});

type Pending = z.infer<typeof pendingSchema>;

export async function beginSignIn(
  context: ApiContext,
  c: Context<ConsoleEnv>,
  { issuer = "", next, isFresh = false }: { issuer?: string; next?: string; isFresh?: boolean },
): Promise<Response> {
  const provider = providerNamed(context, issuer);
  const { url, pending: { state, nonce, verifier } } = await explained(
    beginCodeFlow(provider, callbackOf(context), { fresh: isFresh ? "login" : undefined }),
  );
  const earlier = Object.keys(getCookie(c)).filter((name) => name.startsWith(PENDING_COOKIE));
  for (const name of earlier.slice(0, 1 - MOST_PENDING)) deleteCookie(c, name, COOKIE_OPTIONS);
  const pending: Pending = { issuer, next: returnPath(next), isFresh, nonce, verifier };
  setCookie(c, PENDING_COOKIE + state, JSON.stringify(pending), { ...COOKIE_OPTIONS, maxAge: PENDING_SECONDS });
  return c.redirect(url, 303);
}

export async function finishSignIn(context: ApiContext, c: Context<ConsoleEnv>): Promise<Response> {
  const query = new URL(c.req.url).searchParams;
  const state = query.get("state") ?? "";
  const pending = /^[\w-]{1,128}$/.test(state) ? readPending(getCookie(c, PENDING_COOKIE + state)) : undefined;
  if (!pending) throw new ApiError(401, "This sign-in took too long, is already over, or began in another browser");
  deleteCookie(c, PENDING_COOKIE + state, COOKIE_OPTIONS);
  const { issuer, next, isFresh, nonce, verifier } = pending;
  const { token } = await explained(
    finishCodeFlow(providerNamed(context, issuer), { state, nonce, verifier, redirectUri: callbackOf(context) }, query),
  );
  const caller = await context.gateway.authenticate(`Bearer ${token}`, c.env.clientAddress);
  if (!isRefusal(caller)) return await enter(context, c, { caller, token, next });
  // The issuer remembered a login that is older than the roles allow, so it must ask again.
  const isTooOld = caller.code === 401 && caller.message.includes("max_session_ttl");
  if (isTooOld && !isFresh) return await beginSignIn(context, c, { issuer, next, isFresh: true });
  throw refusalError(caller);
}

export async function followLink(context: ApiContext, c: Context<ConsoleEnv>): Promise<Response> {
  // A browser that only looks ahead must not spend the link.
  if (c.req.raw.method === "HEAD" || c.req.header("sec-purpose")) return c.body(null, 204);
  const user = await spendSignInLink(context, c.req.query("t") ?? "");
  if (user === undefined) {
    throw new ApiError(401, "This link has been used, or is too old. The demo has printed a new one in its terminal");
  }
  const { token } = await context.signer.localToken({ user, ttl: LONGEST_SESSION });
  const caller = await context.gateway.authenticate(`Bearer ${token}`, c.env.clientAddress);
  if (isRefusal(caller)) throw refusalError(caller);
  return await enter(context, c, { caller, token, next: "/" });
}

async function enter(
  context: ApiContext,
  c: Context<ConsoleEnv>,
  { caller, token, next }: { caller: Caller; token: string; next: string },
): Promise<Response> {
  if (isPinned(caller.identity)) {
    throw new ApiError(403, "Your token is pinned to a site or cluster, so it does not open the console");
  }
  await startSession(context, c, { token, expires: caller.identity.expires });
  context.store.audit.record({ ...loginEvent(caller.identity, c.env.clientAddress), via: "console" });
  return c.redirect(await firstStop({ context, caller, signal: c.req.raw.signal }, returnPath(next)), 303);
}

function callbackOf({ publicUrl }: ApiContext): string {
  return `${publicUrl}/console/callback`;
}

function providerNamed({ deployment }: ApiContext, name: string): Provider {
  const issuer = deployment.issuers.find((issuer) => issuer.name === name);
  const provider = issuer && providerOf(issuer);
  if (!provider) throw new ApiError(404, "Nobody signs in through an issuer of that name");
  return provider;
}

function readPending(text: string | undefined): Pending | undefined {
  try {
    return pendingSchema.parse(JSON.parse(text ?? ""));
  } catch {
    return undefined;
  }
}

async function explained<Result>(step: Promise<Result>): Promise<Result> {
  try {
    return await step;
  } catch (error) {
    if (!(error instanceof SignInError)) throw error;
    throw new ApiError(error.code === undefined ? 502 : 401, error.message, { code: "sign_in_failed" });
  }
}
