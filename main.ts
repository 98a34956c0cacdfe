import { runIfCredential } from "./src/cli/credential.ts";

// Once bundled, this file is also the script of the thread that checks uploads.
if ("WorkerGlobalScope" in globalThis) await import("./src/api/admin/inspection_worker.ts");
else if (!await runIfCredential(Deno.args)) await (await import("./src/cli/program.ts")).runProgram(Deno.args);
