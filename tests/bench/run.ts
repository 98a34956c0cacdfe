/** `deno task bench [NAME...]` runs the benchmarks of those names, or all, one after another. */

import { readdirSync, readFileSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { join } from "node:path";

const SUFFIX = "_bench.ts";
const known = readdirSync(import.meta.dirname).filter((file) => file.endsWith(SUFFIX))
  .map((file) => file.slice(0, -SUFFIX.length)).sort();
const unknown = Deno.args.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`There is no benchmark "${unknown}". Name any of these, or none to run all: ${known.join(", ")}`);
  Deno.exit(2);
}

console.log(
  `Deno ${Deno.version.deno}, ${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`,
);
const failed = [];
for (const name of Deno.args.length > 0 ? Deno.args : known) {
  console.log(`\n== ${name} ==`);
  const path = join(import.meta.dirname, name + SUFFIX);
  const command = readFileSync(path, "utf8").includes("Deno.bench(") ? "bench" : "run";
  const child = new Deno.Command(Deno.execPath(), { args: [command, "-A", "--no-check", path] }).spawn();
  if (!(await child.status).success) failed.push(name);
}
if (failed.length > 0) {
  console.error(`\nCould not finish: ${failed.join(", ")}`);
  Deno.exit(1);
}
