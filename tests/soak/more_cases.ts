/** Stands in for fast-check in the fuzz run: the same properties, with another seed and more cases. */

import * as fc from "fast-check/original";

export * from "fast-check/original";

const TIMES = Number(Deno.env.get("SOAK_TIMES"));
const SEED = Number(Deno.env.get("SOAK_SEED"));
const USUAL_CASES = 100;

export function assert(property, options = {}) {
  const numRuns = (options.numRuns ?? USUAL_CASES) * TIMES;
  console.log(`cases: ${numRuns}`);
  return fc.assert(property, { ...options, seed: SEED, numRuns });
}
