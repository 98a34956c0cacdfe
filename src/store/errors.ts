/** The store did not answer in time, or is not the store it was. A write that fails so may still land, once. */
export class StoreUnavailableError extends Error {
  override readonly name = "StoreUnavailableError";
  readonly code = "store_unavailable";
}

/** The store, or a backup, is not in a format that this release reads. */
export class StoreFormatError extends Error {
  override readonly name = "StoreFormatError";
  readonly code = "store_format";
}

/** A write was refused because of what the store holds now. Nothing changed. */
export class StoreConflictError extends Error {
  override readonly name = "StoreConflictError";

  constructor(
    readonly code: "stale_version" | "too_many_pending" | "idempotency_key_reused" | "not_empty",
    message: string,
  ) {
    super(message);
  }
}

/** A call was refused because of what it was given. Nothing changed. */
export class StoreInputError extends Error {
  override readonly name = "StoreInputError";

  constructor(readonly code: "too_large" | "bad_cursor" | "bad_value", message: string) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
