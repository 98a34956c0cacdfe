export const ROUNDS = Number(Deno.env.get("BENCH_ROUNDS") ?? 5);

export function quantile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))];
}

export const median = (values) => quantile(values, 0.5);

/** Measures the sides in turn, so that a busy moment slows them all alike. Gives each side's results by its name. */
export async function inTurns(sides, measure, rounds = ROUNDS) {
  const results = Object.fromEntries(sides.map(({ name }) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const side of round % 2 === 0 ? sides : sides.toReversed()) results[side.name].push(await measure(side));
  }
  return results;
}

/** To three significant digits. */
export const rounded = (value) => Number(value.toPrecision(3));

export function printTable(title, sides, rowOf) {
  console.log(`\n${title}`);
  console.table(Object.fromEntries(sides.map((side) => [side.name, rowOf(side)])));
}

export function printTarget(what, value, { atLeast = -Infinity, atMost = Infinity }) {
  const bound = atMost === Infinity ? `at least ${rounded(atLeast)}` : `at most ${rounded(atMost)}`;
  console.log(`${value >= atLeast && value <= atMost ? "met   " : "MISSED"} ${what}: ${rounded(value)} (${bound})`);
}
