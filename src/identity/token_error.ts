export type TokenErrorCode =
  | "malformed"
  | "too_large"
  | "unsupported_algorithm"
  | "unknown_issuer"
  | "unknown_key"
  | "bad_signature"
  | "expired"
  | "not_yet_valid"
  | "wrong_audience"
  | "bad_claim"
  | "issuer_unavailable";

/** The message never holds the token, and may be shown to whoever sent it. */
export class TokenError extends Error {
  override readonly name = "TokenError";
  readonly code: TokenErrorCode;
  /** 503 when the token could not be checked, so that a client does not throw a good one away. */
  readonly status: 401 | 503;

  constructor(code: TokenErrorCode, message: string) {
    super(message);
    this.code = code;
    this.status = code === "issuer_unavailable" ? 503 : 401;
  }
}
