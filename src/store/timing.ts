export const HOUR = 3600_000;
export const DAY = 24 * HOUR;

/** Waits, but no longer than until `signal` aborts. Never rejects. */
export function pause(milliseconds: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const finish = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", finish);
      resolve();
    };
    const timer = setTimeout(finish, milliseconds);
    signal?.addEventListener("abort", finish);
  });
}

/** Runs `work` again and again with a pause before each run, until `signal` aborts. */
export async function repeat(
  work: () => Promise<unknown>,
  { every, signal, onError }: { every: number; signal: AbortSignal; onError?: (error: unknown) => void },
): Promise<void> {
  for (await pause(every, signal); !signal.aborted; await pause(every, signal)) {
    await work().catch((error: unknown) => signal.aborted || onError?.(error));
  }
}

/**
 * Wraps `work` so that runs never overlap. A call is answered by a run that began after it, and all the calls made
 * during one run share the next.
 */
export function coalesce(work: () => Promise<void>): () => Promise<void> {
  let running: Promise<unknown> = Promise.resolve();
  let next: Promise<void> | undefined;
  return () => {
    if (next) return next;
    next = running.then(() => {
      next = undefined;
      return work();
    });
    running = next.catch(() => {});
    return next;
  };
}
