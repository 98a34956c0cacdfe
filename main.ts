import { runIfCredential } from "./src/cli/credential.ts";

if (!await runIfCredential(Deno.args)) await (await import("./src/cli/program.ts")).runProgram(Deno.args);
