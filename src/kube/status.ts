import type { Source } from "../policy/model.ts";

/** How far a request got before it was refused, from the least to the most. */
export const REFUSAL_CAUSES = ["request", "cluster", "resource", "protection", "principals", "choice"] as const;
export type RefusalCause = typeof REFUSAL_CAUSES[number];

/** A refusal is a value, not an exception. Only `code`, `reason` and `message` may be shown to the caller. */
export interface Refusal {
  readonly allowed: false;
  readonly code: RefusalCode;
  readonly reason: string;
  readonly message: string;
  readonly cause: RefusalCause;
  /** The deny rule that refused, if one did. */
  readonly deniedBy?: { readonly role: string; readonly at: Source };
}

const REASONS = {
  400: "BadRequest",
  401: "Unauthorized",
  403: "Forbidden",
  404: "NotFound",
  405: "MethodNotAllowed",
  406: "NotAcceptable",
  408: "Timeout",
  413: "RequestEntityTooLarge",
  414: "BadRequest",
  429: "TooManyRequests",
  500: "InternalError",
  502: "InternalError",
  503: "ServiceUnavailable",
  504: "Timeout",
} as const;
export type RefusalCode = keyof typeof REASONS;

export function refuse(code: RefusalCode, message: string): Refusal {
  return { allowed: false, code, reason: REASONS[code], message, cause: "request" };
}

export function forbid(cause: RefusalCause, message: string, deniedBy?: Refusal["deniedBy"]): Refusal {
  return { allowed: false, code: 403, reason: REASONS[403], message, cause, deniedBy };
}

export function isRefusal(value: object): value is Refusal {
  return (value as { allowed?: boolean }).allowed === false;
}

/** The body that kubectl prints as `Error from server (<reason>): <message>`. */
export function statusJson({ code, reason, message }: Refusal): string {
  return JSON.stringify({ kind: "Status", apiVersion: "v1", metadata: {}, status: "Failure", message, reason, code });
}

/** Quotes text for a message that ends up in a terminal, where controls must not act. */
export function quote(text: string): string {
  return JSON.stringify(text).replace(
    /[\p{Cc}\p{Bidi_Control}]/gu,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}
