import { setTimeout as sleep } from "node:timers/promises";

/** Polls until `condition` gives something truthy, and returns that. */
export async function waitFor(condition, what = String(condition), deadline = 30_000) {
  const giveUp = Date.now() + deadline;
  while (true) {
    const value = await condition();
    if (value) return value;
    if (Date.now() > giveUp) throw new Error(`Gave up waiting for: ${what}`);
    await sleep(20);
  }
}
