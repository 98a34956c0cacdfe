import { z } from "zod";
import type { ApiContext } from "./context.ts";
import { ApiError } from "./errors.ts";
import { definePublicRoute, type Route } from "./route.ts";

const OK = { status: "ok" } as const;
const okSchema = z.object({ status: z.literal("ok") });

/** Why this instance should get no traffic, by the name of the check. Anyone may read these, so they give no detail. */
export function readinessFaults({ store, stopping }: ApiContext): { field: string; message: string }[] {
  const { bundle, bundleError } = store.snapshot;
  const faults = {
    stopping: stopping.aborted && "the gateway is stopping",
    bundle: !bundle && (bundleError ? "the active bundle does not load" : "no bundle is active"),
    store: !store.isFresh() && "the store is not answering",
  };
  return Object.entries(faults).flatMap(([field, message]) => message ? [{ field, message }] : []);
}

const liveness = definePublicRoute({
  method: "GET",
  path: "/healthz",
  summary: "Tell whether the process is alive",
  response: okSchema,
  run: () => OK,
});

const readiness = definePublicRoute({
  method: "GET",
  path: "/readyz",
  summary: "Tell whether this instance can serve",
  description: "503 while it stops, has no bundle, or has not heard from the store for five seconds.",
  query: z.object({
    exclude: z.literal("store").optional().describe("Stay ready in a store outage, which `best_effort` roles survive"),
  }),
  response: okSchema,
  run(context, _caller, { query }) {
    const problems = readinessFaults(context).filter(({ field }) => field !== query.exclude);
    if (problems.length === 0) return OK;
    const message = `Not ready: ${problems.map((problem) => problem.message).join("; ")}`;
    throw new ApiError(503, message, { code: "not_ready", problems });
  },
});

export const healthRoutes: readonly Route[] = [liveness, readiness];
