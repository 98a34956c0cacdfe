import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { listAll, PODS, uploadOf } from "../support/fleet.ts";
import { waitFor } from "../support/wait.ts";
import { startFleet } from "./fleet/fleet.ts";

const WRITERS = 6;
/** Each round is a request, two reviews and a lock, and every tenth also an upload: 1,025 writes. */
const ROUNDS = 250;
const LOCK_BOUND = 1000;

const sorted = (items, read) => items.map(read).sort();

Deno.test("a fleet loses and repeats no write, and honours locks, while instances and the store are killed", async () => {
  await using fleet = await startFleet(3);
  const { denokv, gateways } = fleet;
  const [root, second] = [await fleet.tokenOf("root", "admin"), await fleet.tokenOf("second", "admin")];
  const acknowledged = { requests: [], locks: [], bundles: [] };
  const lockTimes = [];
  let [next, repeated] = [0, 0];
  /** Odd while the store is away, or the instances have not found it again. */
  let outages = 0;

  async function write(path, options, status) {
    const reply = await fleet.post(path, options);
    assert.equal(reply.status, status, `POST ${path}: ${reply.text}`);
    if (reply.attempts > 1) repeated++;
    return reply.json;
  }

  /** Asks until the instance refuses. Gives when, after the lock's answer, the last allowed request was sent. */
  async function lastAllowed(index, token, lockedAt) {
    for (let last = 0;; await sleep(10)) {
      const sent = performance.now();
      const reply = await gateways[index].kube("prod", PODS, { token }).catch(() => {});
      if (reply?.status !== 200) return last;
      last = sent - lockedAt;
      assert.ok(last < 60_000, "the lock never reached an instance");
    }
  }

  async function round(n) {
    const token = await fleet.tokenOf(`user-${n}`, "requester", "viewer");
    const { id } = await write("/v1/requests", { token, json: { roles: ["viewer"], reason: `round ${n}` } }, 201);
    acknowledged.requests.push(id);
    await Promise.all(
      [root, second].map((token) => write(`/v1/requests/${id}/reviews`, { token, json: { state: "APPROVED" } }, 200)),
    );
    const before = await gateways[n % 3].kube("prod", PODS, { token }).catch(() => {});
    assert.equal(before?.status ?? 200, 200, before?.text);

    const lock = await write("/v1/admin/locks", { token: root, json: { target: { user: `user-${n}` } } }, 201);
    const [lockedAt, outagesBefore] = [performance.now(), outages];
    acknowledged.locks.push(lock.id);
    const late = Math.max(...await Promise.all(gateways.map((_, index) => lastAllowed(index, token, lockedAt))));
    if (outages === outagesBefore && outages % 2 === 0) lockTimes.push(late);
    if (n % 10 > 0) return;
    acknowledged.bundles.push(await write("/v1/admin/bundles", { token: root, ...uploadOf(`round-${n}`) }, 201));
  }

  async function replace(index) {
    await gateways[index].process.stop("SIGKILL");
    await fleet.start(index);
  }

  async function outage(begin, end) {
    outages++;
    await begin();
    await sleep(4000);
    await end();
    for (const gateway of gateways) {
      await waitFor(async () => (await gateway.request("GET", "/v1/admin/locks", { token: root })).status === 200);
    }
    outages++;
  }

  // A fault is due every so many rounds, and the rounds wait for the one before it to be over.
  const faults = [
    () => replace(0),
    () => outage(denokv.pause, denokv.resume),
    () => replace(1),
    () => outage(denokv.kill, denokv.start),
    () => replace(2),
    () => outage(() => (denokv.pause(), sleep(1000).then(denokv.kill)), denokv.start),
    () => outage(() => (denokv.pause(), gateways[0].process.stop("SIGKILL")), () => (denokv.resume(), fleet.start(0))),
  ];
  let faulting = Promise.resolve();
  let faultBegun = Promise.resolve();
  const writers = Array.from({ length: WRITERS }, async () => {
    for (let n = next++; n < ROUNDS; n = next++) {
      if (n % 32 === 20 && faults.length > 0) faulting = (faultBegun = faulting).then(faults.shift());
      await faultBegun;
      await round(n);
    }
  });
  const outcomes = await Promise.allSettled(writers.map((writer) => writer.finally(() => next = ROUNDS)));
  await faulting;
  for (const { reason } of outcomes) if (reason) throw reason;
  assert.deepEqual([faults.length, acknowledged.locks.length], [0, ROUNDS]);

  const list = (path) => listAll(gateways[1], path, root);
  const requests = await list("/v1/requests");
  assert.deepEqual(sorted(requests, ({ id }) => id), acknowledged.requests.toSorted());
  for (const { state, reviews } of requests) assert.deepEqual([state, reviews.length], ["APPROVED", 2]);
  assert.deepEqual(sorted(await list("/v1/admin/locks"), ({ id }) => id), acknowledged.locks.toSorted());
  const uploads = (await list("/v1/admin/bundles")).filter(({ version }) => version > 1);
  const label = ({ version, digest }) => `${version} ${digest}`;
  assert.deepEqual(sorted(uploads, label), sorted(acknowledged.bundles, label));

  const audited = async (event, read = ({ id }) => id) => sorted(await list(`/v1/audit?event=${event}`), read);
  assert.deepEqual(await audited("access_request.create"), acknowledged.requests.toSorted());
  assert.deepEqual(await audited("access_request.review"), acknowledged.requests.flatMap((id) => [id, id]).sort());
  assert.deepEqual(await audited("lock.create"), acknowledged.locks.toSorted());
  assert.deepEqual(await audited("bundle.upload", label), sorted(await list("/v1/admin/bundles"), label));

  lockTimes.sort((a, b) => a - b);
  const [median, worst] = [lockTimes[lockTimes.length >> 1], lockTimes.at(-1)].map(Math.round);
  console.log(
    `${ROUNDS * 4 + uploads.length} writes, ${repeated} of them repeated by the client. ` +
      `Last request allowed after a lock, over ${lockTimes.length} locks: median ${median} ms, worst ${worst} ms`,
  );
  assert.ok(repeated > 0 && lockTimes.length > ROUNDS / 2);
  assert.ok(worst < LOCK_BOUND);
});

Deno.test("a fleet says when its store is away, keeps its last locks, and recovers by itself", async (test) => {
  await using fleet = await startFleet(2);
  const { denokv, gateways: [a, b] } = fleet;
  const root = await fleet.tokenOf("root", "admin");
  const users = [["ana", "viewer"], ["sam", "strict-viewer"], ["locked", "viewer"]];
  const tokens = await Promise.all(users.map((user) => fleet.tokenOf(...user)));
  const answers = (gateway) =>
    Promise.all(tokens.map(async (token) => (await gateway.kube("prod", PODS, { token })).status));
  const lock = (gateway, user) =>
    gateway.request("POST", "/v1/admin/locks", {
      token: root,
      json: { target: { user } },
      headers: { "idempotency-key": user },
    });
  await lock(b, "locked");

  const outages = {
    paused: [denokv.pause, denokv.resume],
    killed: [denokv.kill, denokv.start],
    "replaced by an empty one": [
      () => denokv.kill().then(() => denokv.start("empty.sqlite")),
      () => denokv.kill().then(() => denokv.start()),
    ],
  };
  for (const [name, [begin, end]] of Object.entries(outages)) {
    const passed = await test.step(`the store is ${name}`, async () => {
      const watch = (token) => b.open("GET", `${b.route("prod")}/api/v1/pods?watch=true`, { token });
      const [bestEffort, strict] = [await watch(tokens[0]), await watch(tokens[1])];
      assert.deepEqual([bestEffort.status, strict.status], [200, 200]);
      await begin();
      assert.equal((await lock(a, name)).status, 503);
      await fleet.readiness(503);
      assert.equal((await b.request("GET", "/healthz")).status, 200);
      assert.deepEqual(await answers(b), [200, 503, 403]);
      await strict.closed;
      assert.equal(await Promise.race([bestEffort.closed, "open"]), "open");
      bestEffort.close();
      const path = `/api/v1/namespaces/default/pods/${name.split(" ")[0]}`;
      assert.equal((await b.kube("prod", `GET ${path}`, { token: tokens[0] })).status, 200);

      await end();
      const ended = performance.now();
      await fleet.readiness(200);
      console.log(`Ready again after ${Math.round(performance.now() - ended)} ms`);
      assert.deepEqual(await answers(b), [200, 200, 403]);
      assert.equal((await lock(b, name)).status, 201);
      assert.equal((await listAll(a, "/v1/admin/locks", root)).filter(({ target }) => target.user === name).length, 1);
      const events = await listAll(b, "/v1/audit?user=ana", root);
      assert.equal(events.filter(({ request_path }) => request_path === path).length, 1);
    });
    if (!passed) return;
  }

  await test.step("an instance does not start on a silent store, or on an empty one in place of its own", async () => {
    await a.stop();
    denokv.pause();
    await assert.rejects(fleet.start(0), /did not open: it did not answer within 10 s/);
    await denokv.kill();
    await denokv.start("empty.sqlite");
    await assert.rejects(fleet.start(0), /it is empty, but this instance has used it before/);
  });
});
