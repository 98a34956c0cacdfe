import { readFileSync } from "node:fs";
import process from "node:process";

/**
 * The body of an engine's program, which is run with DATA_FILE INPUTS_FILE. `prepare` is given the data and one input,
 * does all that can be done beforehand, and returns the function that decides.
 */
export async function timeEngine(prepare) {
  const [data, inputs] = Deno.args.map((path) => JSON.parse(readFileSync(path, "utf8")));
  const deciders = [];
  for (const input of inputs) deciders.push(await prepare(data, input));
  const answers = deciders.map((decide) => decide());

  function run(microseconds) {
    const start = cpuTime();
    let decisions = 0;
    for (; cpuTime() - start < microseconds; decisions += deciders.length) {
      for (let index = 0; index < deciders.length; index++) answers[index] = deciders[index]();
    }
    return (cpuTime() - start) / decisions;
  }
  // The first run is the compiler's.
  run(1_000_000);
  console.log(JSON.stringify({ microseconds: run(300_000), answers }));
}

function cpuTime() {
  const { user, system } = process.cpuUsage();
  return user + system;
}
