/** The script of the thread that inspects bundles. Importing it anywhere else does nothing. */
import { runInNewContext } from "node:vm";
import { formatDuration } from "../../policy/duration.ts";
import { BundleError } from "../../policy/problem.ts";
import { ApiError, type ApiProblem, type ErrorStatus } from "../errors.ts";

export interface Job {
  readonly kind: string;
  readonly input: unknown;
  /** In milliseconds. */
  readonly deadline: number;
}

export type Outcome =
  | { readonly result: unknown }
  | { readonly refusal: { status: ErrorStatus; code: string; message: string; problems: readonly ApiProblem[] } }
  | { readonly crash: unknown };

/** Once the program is bundled this is the whole program, whose entry then comes back here. */
export const WORKER_URL: string = import.meta.url;

async function answer({ kind, input, deadline }: Job): Promise<Outcome> {
  const { INSPECTIONS, shortened } = await import("./inspection.ts");
  try {
    const inspect = (): unknown => INSPECTIONS[kind as keyof typeof INSPECTIONS](input as never);
    // Only for its timeout: `Worker.terminate` does not stop a thread that is busy.
    return { result: await runInNewContext("inspect()", { inspect }, { timeout: deadline }) };
  } catch (error) {
    if ((error as { code?: string }).code === "ERR_SCRIPT_EXECUTION_TIMEOUT") {
      const message = `Checking the bundle took more than ${formatDuration(deadline)}`;
      return { refusal: { status: 422, code: "too_slow", message, problems: [] } };
    }
    if (error instanceof BundleError) {
      const { code, problems } = error;
      const message = `The bundle does not load: ${problems.length} problem${problems.length === 1 ? "" : "s"}`;
      return { refusal: { status: 422, code, message, problems: shortened(problems) } };
    }
    if (!(error instanceof ApiError)) return { crash: error };
    const { status, code, message, problems } = error;
    return { refusal: { status, code, message, problems } };
  }
}

if ("WorkerGlobalScope" in globalThis) {
  const port = globalThis as unknown as MessagePort;
  port.onmessage = async ({ data }: MessageEvent<Job>) => port.postMessage(await answer(data));
  port.postMessage("ready");
}
