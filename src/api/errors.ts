import { z } from "zod";
import type { Problem } from "../policy/model.ts";

const DEFAULT_CODES = {
  400: "bad_request",
  401: "unauthorized",
  403: "forbidden",
  404: "not_found",
  405: "method_not_allowed",
  408: "request_timeout",
  409: "conflict",
  412: "precondition_failed",
  413: "too_large",
  415: "unsupported_media_type",
  422: "invalid",
  429: "too_many_requests",
  500: "internal",
  502: "bad_gateway",
  503: "unavailable",
} as const;

export type ErrorStatus = keyof typeof DEFAULT_CODES;

/** A fault in the input. Only faults in uploaded files have a file and a line. */
export type ApiProblem = Partial<Problem> & Pick<Problem, "message">;

export interface ApiErrorOptions {
  /** Stable, for programs to branch on. Default: the status's name, such as `not_found`. */
  readonly code?: string;
  readonly problems?: readonly ApiProblem[];
  readonly headers?: Readonly<Record<string, string>>;
}

export const errorSchema = z.object({
  error: z.object({
    code: z.string(),
    message: z.string(),
    problems: z.array(z.object({
      file: z.string().optional(),
      line: z.number().optional(),
      field: z.string().optional(),
      message: z.string(),
    })),
  }),
});

/** A refusal whose message may be shown to the caller. */
export class ApiError extends Error {
  override readonly name = "ApiError";
  readonly status: ErrorStatus;
  readonly code: string;
  readonly problems: readonly ApiProblem[];
  readonly headers: Readonly<Record<string, string>>;

  constructor(status: ErrorStatus, message: string, options: ApiErrorOptions = {}) {
    super(message);
    this.status = status;
    this.code = options.code ?? DEFAULT_CODES[status];
    this.problems = options.problems ?? [];
    this.headers = options.headers ?? {};
  }

  toResponse(): Response {
    const error = { code: this.code, message: this.message, problems: this.problems };
    return Response.json({ error }, { status: this.status, headers: this.headers });
  }
}

export function isErrorStatus(status: number): status is ErrorStatus {
  return status in DEFAULT_CODES;
}
