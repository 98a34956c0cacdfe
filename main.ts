import { runProgram } from "./src/cli/program.ts";

await runProgram(Deno.args);
