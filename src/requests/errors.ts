/** `invalid`: bad input. `refused`: the roles do not allow it. `wrong_state`: too late, or done already. */
export type RequestErrorCode = "invalid" | "refused" | "reason_required" | "wrong_state";

/** Why a request was not created or changed. The message is for the user. */
export class RequestError extends Error {
  override readonly name = "RequestError";
  readonly code: RequestErrorCode;

  constructor(code: RequestErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}
