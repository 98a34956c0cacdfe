/** `deno task soak [NAME...]`. Each run has a process of its own and a time limit. */

import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

/** Minutes that each may take. */
const RUNS = { big_list: 15, watches: 20, origins: 20, issuer: 5, clients: 20, flood: 5, silence: 8, fuzz: 40 };

if (Deno.args[0] === "--inside") {
  await runInside(Deno.args[1]);
} else {
  const unknown = Deno.args.find((name) => !Object.hasOwn(RUNS, name));
  if (unknown) {
    console.error(`There is no run "${unknown}". The runs are: ${Object.keys(RUNS).join(", ")}`);
    Deno.exit(2);
  }
  const failed = (Deno.args.length > 0 ? Deno.args : Object.keys(RUNS)).filter((name) => {
    console.log(name);
    const args = ["run", "-A", fileURLToPath(import.meta.url), "--inside", name];
    return spawnSync(Deno.execPath(), args, { stdio: "inherit" }).status !== 0;
  });
  console.log(failed.length === 0 ? "Every promise was kept" : `Failed: ${failed.join(", ")}`);
  Deno.exit(failed.length === 0 ? 0 : 1);
}

async function runInside(name) {
  setTimeout(() => {
    console.error(`  BROKEN it took more than ${RUNS[name]} minutes`);
    Deno.exit(1);
  }, RUNS[name] * 60_000);
  const { default: run } = await import(`./${name}.ts`);
  await run().catch(report);
  // Sockets that a run dropped on purpose would keep it alive.
  Deno.exit();
}

function report(error) {
  if (error instanceof SuppressedError) return [error.suppressed, error.error].forEach(report);
  console.error("  BROKEN", error.stack);
  Deno.exitCode = 1;
}
