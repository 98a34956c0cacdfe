/** What is asked of a caller whatever their rules say. */
import type { Caller } from "../gateway/caller.ts";
import { isPinned } from "../identity/identity.ts";
import { isRefusal } from "../kube/status.ts";
import type { ApiContext } from "./context.ts";
import { ApiError } from "./errors.ts";
import { refusalError } from "./failures.ts";

/** The caller as of now. Call it after any wait, since a lock or a new bundle from that time must count. */
export function admitAgain({ gateway }: Pick<ApiContext, "gateway">, { identity }: Caller): Caller {
  const caller = gateway.admit(identity);
  if (isRefusal(caller)) throw refusalError(caller);
  return caller;
}

/** Whoever is handed a token for one cluster must not get the rest of its user's rights with it. */
export function refusePinned({ identity }: Caller): void {
  if (!isPinned(identity)) return;
  throw new ApiError(403, "Your token is pinned to a site or cluster, and this takes one that is not", {
    code: "pinned_token",
  });
}
