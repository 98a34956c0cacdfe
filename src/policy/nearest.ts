const MAX_WORD_LENGTH = 100;

/** The choice that `word` is most likely a misspelling of, if any is close. */
export function nearest(word: string, choices: Iterable<string>): string | undefined {
  if (word.length > MAX_WORD_LENGTH) return undefined;
  const lower = word.toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.min(4, Math.max(1, Math.floor(word.length / 3)));
  for (const choice of choices) {
    if (Math.abs(choice.length - word.length) > bestDistance) continue;
    const distance = editDistance(lower, choice.toLowerCase());
    if (distance < bestDistance || (distance === bestDistance && (best === undefined || choice < best))) {
      best = choice;
      bestDistance = distance;
    }
  }
  return best;
}

/** `. Did you mean "x"?` to end a message with, or nothing. */
export function didYouMean(word: string, choices: Iterable<string>): string {
  const choice = nearest(word, choices);
  return choice === undefined ? "" : `. Did you mean "${choice}"?`;
}

/** Insertions, deletions, changes and swaps of neighbours. */
function editDistance(a: string, b: string): number {
  let before: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(previous[j] + 1, row[j - 1] + 1, previous[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) {
        row[j] = Math.min(row[j], before[j - 2] + 1);
      }
    }
    before = previous;
    previous = row;
  }
  return previous[b.length];
}
