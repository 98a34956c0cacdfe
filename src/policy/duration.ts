/** Durations in Go's syntax, plus `d` for 24 hours. */

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const UNITS = new Map([
  ["ns", 1e-6],
  ["us", 1e-3],
  ["µs", 1e-3],
  ["μs", 1e-3],
  ["ms", 1],
  ["s", SECOND],
  ["m", MINUTE],
  ["h", HOUR],
  ["d", DAY],
]);
const MAX_TEXT_LENGTH = 64;
/** Go's own limit, about 292 years. */
const MAX_DURATION = 2 ** 63 / 1e6;

/** Milliseconds, or `undefined` for text that is malformed or negative. `0` and `never` are zero. */
export function parseDuration(text: string): number | undefined {
  if (text === "0" || text === "never") return 0;
  if (text.length > MAX_TEXT_LENGTH) return undefined;
  const term = /(\d+(?:\.\d*)?|\.\d+)([a-zµμ]+)/y;
  term.lastIndex = text.startsWith("+") ? 1 : 0;
  let total = 0;
  do {
    const match = term.exec(text);
    const unit = match && UNITS.get(match[2]);
    if (!unit) return undefined;
    total += Number(match[1]) * unit;
  } while (term.lastIndex < text.length);
  if (total > MAX_DURATION) return undefined;
  // Zero often means "no limit", so a tiny limit must not round down to it.
  return total === 0 ? 0 : Math.max(1, Math.round(total));
}

/** Short text that `parseDuration` reads back: `1h30m`, `30h`, `4d`, `0s`. Days appear from two days up. */
export function formatDuration(milliseconds: number): string {
  let rest = Math.round(Math.abs(milliseconds));
  if (rest === 0) return "0s";
  let text = milliseconds < 0 ? "-" : "";
  for (const unit of rest >= 2 * DAY ? ["d", "h", "m", "s", "ms"] : ["h", "m", "s", "ms"]) {
    const size = UNITS.get(unit)!;
    if (rest >= size) text += `${Math.floor(rest / size)}${unit}`;
    rest %= size;
  }
  return text;
}
