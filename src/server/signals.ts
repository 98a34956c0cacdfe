import type { Log } from "../config/log.ts";

/** Deno Deploy kills an instance five seconds after it asks it to stop. */
const STOP_DEADLINE = 4800;

export interface Stoppable {
  reload(): Promise<void>;
  stop(): Promise<void>;
}

/** Makes the process the server's: signals stop or reload it, and no stray error ends it. */
export function runUntilSignalled(server: Stoppable, log: Log): void {
  let isStopping = false;
  let reloading = Promise.resolve();

  // A repeated signal is ignored, since `deno task` and `npx` pass on one that the terminal has already sent.
  async function stop(signal: Deno.Signal): Promise<void> {
    if (isStopping) return;
    isStopping = true;
    log.info("Stopping", { signal });
    setTimeout(() => {
      log.error("Stopped before all work was done");
      Deno.exit(1);
    }, STOP_DEADLINE);
    await server.stop();
    // The client of a remote store would keep the process alive.
    Deno.exit(0);
  }

  function survive(event: Event, error: unknown): void {
    event.preventDefault();
    log.error("An error was not handled", { error, stack: error instanceof Error ? error.stack : undefined });
  }

  addEventListener("error", (event) => survive(event, event.error));
  addEventListener("unhandledrejection", (event) => survive(event, event.reason));
  Deno.addSignalListener("SIGINT", () => stop("SIGINT"));
  if (Deno.build.os === "windows") return;
  Deno.addSignalListener("SIGTERM", () => stop("SIGTERM"));
  Deno.addSignalListener("SIGHUP", () => reloading = reloading.then(() => server.reload()));
}
