import type { Refusal } from "../kube/status.ts";
import { LimitError } from "../policy/problem.ts";
import { StoreConflictError, StoreInputError, StoreUnavailableError } from "../store/errors.ts";
import { ApiError, type ErrorStatus, isErrorStatus } from "./errors.ts";

const STORE_STATUSES: Record<StoreConflictError["code"] | StoreInputError["code"], ErrorStatus> = {
  stale_version: 412,
  too_many_pending: 429,
  idempotency_key_reused: 409,
  not_empty: 409,
  too_large: 413,
  bad_cursor: 400,
  bad_value: 400,
};

/** What a caller may be told of an error. Undefined for a fault of our own. */
export function toApiError(error: unknown): ApiError | undefined {
  if (error instanceof ApiError) return error;
  if (error instanceof StoreConflictError || error instanceof StoreInputError) {
    return new ApiError(STORE_STATUSES[error.code], error.message, { code: error.code });
  }
  if (error instanceof StoreUnavailableError) {
    // The error's own text names the store's address.
    return new ApiError(503, "The store cannot be reached. Try again shortly", { code: error.code });
  }
  return error instanceof LimitError ? new ApiError(403, error.message) : undefined;
}

export function refusalError({ code, message }: Refusal): ApiError {
  const headers = code === 401 ? { "WWW-Authenticate": 'Bearer realm="postern"' } : undefined;
  return new ApiError(isErrorStatus(code) ? code : 500, message, { headers });
}
