/** Prints each figure beside its bound. A broken bound fails the run, which still goes on to its other figures. */

const shown = (value) => Number(value.toPrecision(3)).toLocaleString("en");

export function note(what, value, unit = "") {
  console.log(`         ${what}: ${shown(value)} ${unit}`.trimEnd());
}

export function atMost(what, value, bound, unit = "") {
  const isKept = value <= bound;
  if (!isKept) Deno.exitCode = 1;
  console.log(`  ${isKept ? "kept  " : "BROKEN"} ${what}: ${`${shown(value)} ${unit}`.trim()} (at most ${bound})`);
}

const WARM_UP_ROUNDS = 2;
const ROUNDS = Number(Deno.env.get("SOAK_ROUNDS") ?? 4);
/** Megabytes that the heap and the process may move by with no leak behind it. */
const SLACK = { heap: 3, resident: 30 };

/**
 * Repeats `round` and compares what the gateway retains after each. The first rounds set the high-water mark of
 * caches, pools and the allocator; what goes on growing after them is a leak.
 */
export async function leaksNothing(rig, what, round, { pooled = 0 } = {}) {
  const files = rig.openFiles() + pooled + 4;
  const retained = [];
  for (let index = 0; index < WARM_UP_ROUNDS + ROUNDS; index++) {
    await round(index);
    await rig.drained(files);
    retained.push(await rig.retained());
  }
  for (const [kind, slack] of Object.entries(SLACK)) {
    const series = retained.map((after) => after[kind]);
    const growth = series.at(-1) - Math.max(...series.slice(0, WARM_UP_ROUNDS));
    atMost(`${what}, growth of ${kind} (${series.map(Math.round).join(", ")})`, growth, slack, "MB");
  }
}
