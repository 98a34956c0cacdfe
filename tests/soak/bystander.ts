import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, POD } from "./connect.ts";

/** Another user asks the cluster `eu` for a pod every 20 ms during `work`. All must succeed; gives their times, sorted. */
export async function withBystander(rig, work, token = undefined) {
  using client = connect(rig, "h2", token ?? await rig.tokenOf("bystander", "all"));
  let isOver = false;
  const times = [];
  async function ask() {
    while (!isOver) {
      const began = performance.now();
      assert.equal(await client.status(POD), 200, "a bystander's request failed");
      times.push(performance.now() - began);
      await sleep(20);
    }
  }
  await Promise.all([ask(), work().finally(() => isOver = true)]);
  return times.sort((a, b) => a - b);
}

export const percentile = (sorted, share) => sorted[Math.min(sorted.length - 1, Math.floor(sorted.length * share))];
