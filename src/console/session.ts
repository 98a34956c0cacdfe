/** A console session is a token that the store keeps for a browser. Every request verifies and admits it afresh. */
import { createHash, randomBytes } from "node:crypto";
import type { Context } from "hono";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import { compactDecrypt, CompactEncrypt } from "jose";
import type { ApiContext } from "../api/context.ts";
import { HOUR } from "../policy/duration.ts";

/** `__Host-` keeps other hosts of the domain from planting one. Lax, so that a link from a chat finds its session. */
export const COOKIE_OPTIONS = { path: "/", secure: true, httpOnly: true, sameSite: "Lax" } as const;
export const LONGEST_SESSION = 12 * HOUR;

const COOKIE = "__Host-postern-session";
const KIND = "console_session";
const COOKIE_VALUE = /^([\w-]{43})\.([\w-]{43})$/;

export interface SessionCookie {
  readonly ticket: string;
  /** Seals the token, so that a copy of the store holds nobody's credential from an issuer. */
  readonly key: string;
}

export function sessionCookieOf(c: Context): SessionCookie | undefined {
  const [, ticket, key] = COOKIE_VALUE.exec(getCookie(c, COOKIE) ?? "") ?? [];
  return ticket === undefined ? undefined : { ticket, key };
}

export async function startSession(
  { store }: ApiContext,
  c: Context,
  { token, expires }: { token: string; expires: number },
): Promise<void> {
  const replaced = sessionCookieOf(c);
  if (replaced) await store.tickets.remove(KIND, replaced.ticket);
  const key = randomBytes(32);
  const sealed = await new CompactEncrypt(new TextEncoder().encode(token))
    .setProtectedHeader({ alg: "dir", enc: "A256GCM" })
    .encrypt(key);
  const ticket = await store.tickets.create(KIND, sealed, Math.min(expires - Date.now(), LONGEST_SESSION));
  setCookie(c, COOKIE, `${ticket}.${key.toString("base64url")}`, COOKIE_OPTIONS);
}

/** Undefined once the session has ended. */
export async function tokenOf({ store }: ApiContext, { ticket, key }: SessionCookie): Promise<string | undefined> {
  const sealed = await store.tickets.peek<string>(KIND, ticket);
  if (sealed === undefined) return undefined;
  try {
    const { plaintext } = await compactDecrypt(sealed, Uint8Array.fromBase64(key, { alphabet: "base64url" }));
    return new TextDecoder().decode(plaintext);
  } catch {
    return undefined;
  }
}

export async function endSession({ store }: ApiContext, c: Context, { ticket }: SessionCookie): Promise<void> {
  await store.tickets.remove(KIND, ticket);
  deleteCookie(c, COOKIE, COOKIE_OPTIONS);
}

/** What each form of a session carries. Only someone who can read its cookie or its pages knows it. */
export function csrfTokenOf({ ticket, key }: SessionCookie): string {
  return createHash("sha256").update(`csrf ${ticket} ${key}`).digest("base64url");
}
