/** Each user's share of one instance's API, so that a flood starves neither other users nor the lock that ends it. */
import type { ApiContext } from "./context.ts";
import { ApiError } from "./errors.ts";

/** A listing makes twenty store calls at a time, and the store refuses everyone once some thousands wait. */
const MAX_RUNNING = 16;
const MAX_CALLS = 512;
const MAX_BODY_BYTES = 64 * 1024 * 1024;

interface Share {
  /** Running or waiting. */
  calls: number;
  bodyBytes: number;
  readonly waiting: (() => void)[];
}

const sharesByStore = new WeakMap<ApiContext["store"], Map<string, Share>>();

/** Runs `work` when few enough of the user's calls are running. */
export async function inTurn<Result>(context: ApiContext, user: string, work: () => Promise<Result>): Promise<Result> {
  const share = shareOf(context, user);
  if (share.calls >= MAX_CALLS) throw tooMuch(`You have ${MAX_CALLS} calls under way, which is the limit`);
  if (++share.calls > MAX_RUNNING) await new Promise<void>((turn) => share.waiting.push(turn));
  try {
    return await work();
  } finally {
    share.calls--;
    share.waiting.shift()?.();
    forgetIfIdle(context, user);
  }
}

/** Counts the bytes of one body against its sender, until it is disposed of. */
export function holdBody(context: ApiContext, user: string): Disposable & { add(bytes: number): void } {
  let held = 0;
  return {
    add(bytes) {
      held += bytes;
      if ((shareOf(context, user).bodyBytes += bytes) <= MAX_BODY_BYTES) return;
      throw tooMuch(`The bodies of your calls under way pass ${MAX_BODY_BYTES / 2 ** 20} MiB, which is the limit`);
    },
    [Symbol.dispose]() {
      shareOf(context, user).bodyBytes -= held;
      forgetIfIdle(context, user);
    },
  };
}

function shareOf({ store }: ApiContext, user: string): Share {
  let shares = sharesByStore.get(store);
  if (!shares) sharesByStore.set(store, shares = new Map());
  let share = shares.get(user);
  if (!share) shares.set(user, share = { calls: 0, bodyBytes: 0, waiting: [] });
  return share;
}

function forgetIfIdle(context: ApiContext, user: string): void {
  const { calls, bodyBytes } = shareOf(context, user);
  if (calls === 0 && bodyBytes === 0) sharesByStore.get(context.store)!.delete(user);
}

function tooMuch(message: string): ApiError {
  return new ApiError(429, message, { headers: { "Retry-After": "1" } });
}
