import assert from "node:assert/strict";
import { Inspector } from "./inspector.ts";

const roles = (count) => [{
  path: "roles.yaml",
  text: Array.from({ length: count }, (_, n) => `kind: role\nversion: v8\nmetadata: { name: r${n} }\n`).join("---\n"),
}];

function start(deadline) {
  const stop = new AbortController();
  return { inspector: new Inspector(stop.signal, deadline), stop, [Symbol.dispose]: () => stop.abort() };
}

Deno.test("Inspector stops work that passes its deadline", async () => {
  using running = start(5);
  await assert.rejects(running.inspector.run("diff", { to: roles(20_000) }), { status: 422, code: "too_slow" });
});

Deno.test("Inspector answers jobs in turn, skips one that was given up, and refuses too long a queue", async () => {
  using running = start();
  const jobs = Array.from(
    { length: 33 },
    (_, index) =>
      running.inspector.run("diff", { from: roles(0), to: roles(index) }, index === 1 ? AbortSignal.abort() : undefined)
        .then(({ changes }) => changes.length, ({ status }) => status),
  );
  assert.deepEqual(await Promise.all(jobs), jobs.map((_, index) => index === 1 ? 503 : index === 32 ? 429 : index));
});

Deno.test("Inspector answers at once when the server stops", async () => {
  using running = start();
  const job = running.inspector.run("diff", { to: roles(1) });
  await Promise.resolve();
  running.stop.abort();
  await assert.rejects(job, { status: 503 });
});
