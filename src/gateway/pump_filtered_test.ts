import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { PassThrough, Readable } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { pumpFiltered } from "./pump_filtered.ts";

const KEEP_ALL = { push: (chunk) => [chunk], end: () => [] };
const largeBody = () => Readable.from(Array(50).fill(Buffer.alloc(64 * 1024)));

Deno.test("pumpFiltered() lets other work run while a large body is ready to be read", async () => {
  let sent = 0;
  const pumping = pumpFiltered(largeBody(), KEEP_ALL, () => void sent++);
  await setImmediate();
  assert.ok(sent <= 2, `${sent} chunks went out in one turn`);
  await pumping;
  assert.equal(sent, 50);
});

Deno.test("pumpFiltered() reads nothing more until the client has taken what was sent", async () => {
  const drained = Promise.withResolvers();
  let sent = 0;
  const pumping = pumpFiltered(largeBody(), KEEP_ALL, () => (sent++, drained.promise));
  for (let turn = 0; turn < 10; turn++) await setImmediate();
  assert.equal(sent, 1);
  drained.resolve();
  await pumping;
  assert.equal(sent, 50);
});

Deno.test("pumpFiltered() rejects a body that broke before it began to read", async () => {
  const body = new PassThrough().on("error", () => {}).destroy(new Error("reset"));
  await setImmediate();
  await assert.rejects(pumpFiltered(body, KEEP_ALL, assert.fail), { name: "OriginError" });
});
