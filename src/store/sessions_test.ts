import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { allEvents, noise, StoreSite } from "../../tests/support/store.ts";
import { SESSION_LEASE } from "./sessions.ts";

const SHELL = { kind: "exec", user: "ana", cluster: "prod", namespace: "pay", pod: "web-1", recorded: true };
const recordingOf = async (store, id) =>
  Buffer.concat(await Array.fromAsync(store.sessions.readRecording(id))).toString();
const listed = async (store, live) => (await store.sessions.list({ live })).items.map(({ id }) => id);

Deno.test("a session goes from live to ended with its whole recording, and is deleted after the retention", async () => {
  await using site = new StoreSite();
  const [a, b] = [await site.open({ audit: { retention: 1000 } }), await site.open()];
  const live = a.sessions.start({ ...SHELL, command: ["sh"] });
  const lines = ["header\n", `${"語".repeat(300_000)}\n`, "last\n"];
  await Promise.all([live.append(lines[0]), live.append(lines[1])]);
  assert.equal(await recordingOf(b, live.id), lines[0] + lines[1]);
  assert.deepEqual([await listed(b, true), await listed(b, false)], [[live.id], []]);

  live.write(lines[2]);
  live.end("the command exited");
  live.end("again");
  await live.stored();
  assert.deepEqual([await listed(b, true), await listed(b, false), await listed(b)], [[], [live.id], [live.id]]);
  assert.equal(await recordingOf(b, live.id), lines.join(""));
  assert.deepEqual((await b.sessions.get(live.id)).participants, ["ana"]);
  assert.deepEqual(
    (await allEvents(a, { cluster: "prod" })).map(({ event, reason }) => [event, reason]),
    [["session.end", "the command exited"], ["session.start", undefined]],
  );

  await a.sweep(live.record.ended + 1000);
  assert.deepEqual(await listed(b), [live.id]);
  await a.sweep(live.record.ended + 1001);
  assert.deepEqual([await listed(b), await recordingOf(b, live.id)], [[], ""]);
});

Deno.test("the sessions of an instance that stops renewing its lease are ended by another, once", async () => {
  await using site = new StoreSite();
  const [crashed, other] = [await site.open({ background: false }), await site.open()];
  const [orphan, own] = [crashed.sessions.start(SHELL), other.sessions.start(SHELL)];
  await Promise.all([orphan.stored(), own.stored()]);
  await other.sessions.endOrphans(orphan.record.started);
  assert.equal((await listed(other, true)).length, 2);
  await Promise.all([1, 2].map(() => other.sessions.endOrphans(Date.now() + SESSION_LEASE)));
  assert.deepEqual(await listed(other, true), [own.id]);
  assert.equal((await other.sessions.get(orphan.id)).endReason, "its gateway stopped answering");
  assert.equal((await allEvents(other, { event: "session.end" })).length, 1);

  await crashed.sessions.flush();
  assert.equal((await listed(other, true)).length, 2, "an instance that was only cut off takes its session back");
  await crashed.close();
  assert.equal((await other.sessions.get(orphan.id)).endReason, "the gateway shut down");
});

Deno.test("a session that ran during an outage is stored afterwards, and says if its recording was cut", async () => {
  await using site = new StoreSite();
  const { store, faults } = await site.openFaulty({ background: false });
  faults.onCommit = () => Promise.reject(new Error("down"));
  const [quiet, loud] = [store.sessions.start(SHELL), store.sessions.start(SHELL)];
  await assert.rejects(quiet.stored(), { name: "StoreUnavailableError" });
  await assert.rejects(quiet.append("one\n"), { name: "StoreUnavailableError" });
  quiet.write("two\n");
  for (let n = 0; n < 12; n++) loud.write(`${"x".repeat(1024 * 1024)}\n`);
  store.sessions.endAll("done");

  faults.onCommit = undefined;
  await store.sessions.flush();
  assert.equal(await recordingOf(store, quiet.id), "one\ntwo\n");
  assert.equal((await store.sessions.get(quiet.id)).recordingCut, undefined);
  assert.equal((await store.sessions.get(loud.id)).recordingCut, true);
  assert.equal((await recordingOf(store, loud.id)).length, 8 * (1024 * 1024 + 1));
});

Deno.test("sessions.start() refuses a command too large to keep", async () => {
  await using site = new StoreSite();
  const store = await site.open();
  assert.throws(() => store.sessions.start({ ...SHELL, command: [noise(80_000)] }), { code: "too_large" });
});
