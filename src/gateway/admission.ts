import type { Identity } from "../identity/identity.ts";
import { TokenError } from "../identity/token_error.ts";
import { isRefusal, quote, type Refusal, refuse } from "../kube/status.ts";
import { formatDuration } from "../policy/duration.ts";
import { LimitError } from "../policy/problem.ts";
import type { Lock } from "../store/lock.ts";
import { type Caller, resolveCaller } from "./caller.ts";
import { FailedLogins } from "./failed_logins.ts";
import type { Services } from "./services.ts";

export const STALE = refuse(
  503,
  "Postern cannot reach its store to check for locks, and one of your roles sets lock: strict",
);
const NO_BUNDLE = refuse(503, "Postern has no policy bundle in force");
const KEY_WITHDRAWN = refuse(401, "the key that signed your token has been withdrawn: sign in again");
const THROTTLED = refuse(429, "too many bad tokens came from your address: try again in a minute");

/** Decides who is asking, and whether they may ask anything at all. The API and the cluster route share it. */
export class Admission {
  readonly failedLogins: FailedLogins;
  readonly #services: Services;

  constructor(services: Services) {
    this.#services = services;
    this.failedLogins = new FailedLogins(services);
  }

  /** Not a promise for a token that has been verified before. */
  identify(authorization: string | undefined, address: string): Identity | Refusal | Promise<Identity | Refusal> {
    if (authorization?.slice(0, 7).toLowerCase() !== "bearer ") {
      const message = "the request has no bearer token: sign in with `postern login`";
      return this.#fail(address, "no_token", message);
    }
    const token = authorization.slice(7).trimStart();
    return this.#services.authenticator.cached(token, Date.now()) ?? this.#verify(token, address);
  }

  async authenticate(authorization: string | undefined, address: string): Promise<Caller | Refusal> {
    const identity = await this.identify(authorization, address);
    return isRefusal(identity) ? identity : this.admit(identity, Date.now());
  }

  admit(identity: Identity, now: number): Caller | Refusal {
    const { store } = this.#services;
    const snapshot = store.snapshot;
    if (snapshot.bundle === undefined) return NO_BUNDLE;
    // An open stream holds on to its identity long after the token was verified.
    const { keyId } = identity;
    if (keyId !== undefined && !snapshot.signingKeys.some(({ id }) => id === keyId)) return KEY_WITHDRAWN;
    let caller: Caller;
    try {
      caller = resolveCaller(identity, snapshot, now);
    } catch (error) {
      if (error instanceof TokenError) return refuse(error.status, error.message);
      if (error instanceof LimitError) return refuse(403, error.message);
      throw error;
    }
    const lock = snapshot.findLock({ user: identity.user, roles: caller.user.roles, tokenId: identity.tokenId }, now);
    if (lock) return lockedOut(lock);
    // Written so that a login with no time at all is too old.
    if (!(now < caller.loginExpires)) {
      const most = formatDuration(caller.options.max_session_ttl);
      return refuse(401, `your login is older than the max_session_ttl of your roles (${most}): sign in again`);
    }
    return caller.options.lock === "strict" && !store.isFresh() ? STALE : caller;
  }

  async #verify(token: string, address: string): Promise<Identity | Refusal> {
    try {
      return await this.failedLogins.ration(address, () => this.#services.authenticator.verify(token)) ?? THROTTLED;
    } catch (error) {
      if (!(error instanceof TokenError)) throw error;
      return error.status === 401 ? this.#fail(address, error.code, error.message) : refuse(503, error.message);
    }
  }

  #fail(address: string, cause: string, message: string): Refusal {
    const wasThrottled = this.failedLogins.isThrottled(address);
    this.failedLogins.record(address, cause);
    return wasThrottled ? refuse(429, `${THROTTLED.message} (${message})`) : refuse(401, message);
  }
}

export function lockedOut(lock: Lock): Refusal {
  const target = Object.entries(lock.target).map(([kind, name]) => `${kind} ${quote(name)}`).join(" and ");
  // The operator's words are shown as they are, bar what a terminal would act on.
  const message = lock.message ? `: ${lock.message.replace(/[\p{Cc}\p{Bidi_Control}]+/gu, " ")}` : "";
  return refuse(403, `a lock on ${target} is in force${message}`);
}
