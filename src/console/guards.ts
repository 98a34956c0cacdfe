/** What protects every answer and every form of the console. */
import { timingSafeEqual } from "node:crypto";
import { ApiError } from "../api/errors.ts";
import { readBytes } from "../api/read_body.ts";
import { csrfTokenOf, type SessionCookie } from "./session.ts";

const MAX_FORM_BYTES = 256 * 1024;
const MAX_PATH_LENGTH = 1000;
/** Pages, but not the steps of signing in and out. */
const RETURN_PATH = /^\/(?:console\/(?!sign-|callback|link|events)[a-z][\w/-]*)?(?:\?[\w%&=+.*~:-]*)?$/;

export const SECURITY_HEADERS: Readonly<Record<string, string>> = {
  "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Resource-Policy": "same-origin",
  // With `no-referrer`, a browser would send `Origin: null` with our own forms.
  "Referrer-Policy": "same-origin",
  "X-Frame-Options": "DENY",
};

/** The fields of a form, unless the browser says that it is from another origin. `checkCsrf` must follow. */
export async function readForm(request: Request, origin: string): Promise<URLSearchParams> {
  const { headers } = request;
  if (
    (headers.get("origin") ?? origin) !== origin || (headers.get("sec-fetch-site") ?? "same-origin") !== "same-origin"
  ) {
    throw new ApiError(403, `This form was not sent from ${origin}, so nothing was changed`);
  }
  return new URLSearchParams(new TextDecoder().decode(await readBytes(request, MAX_FORM_BYTES)));
}

export function checkCsrf(form: URLSearchParams, cookie: SessionCookie): void {
  const [given, wanted] = [form.get("csrf") ?? "", csrfTokenOf(cookie)].map((text) => new TextEncoder().encode(text));
  if (given.length === wanted.length && timingSafeEqual(given, wanted)) return;
  throw new ApiError(403, "This form belongs to another session, so nothing was changed. Load its page again");
}

/** Where to go after signing in: a page of the console, whatever was asked for. */
export function returnPath(asked: string | null | undefined): string {
  return asked && asked.length <= MAX_PATH_LENGTH && RETURN_PATH.test(asked) ? asked : "/";
}

/** Spells out whatever could hide or reorder text. It runs on whole pages, so no field can be forgotten. */
export function showControls(html: string): string {
  return html.replace(
    /(?![\t\n]|\r\n)[\p{Cc}\p{Bidi_Control}\u2028\u2029\u200b\ufeff]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}
