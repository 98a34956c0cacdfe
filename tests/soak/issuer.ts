/** An issuer's outage shuts out nobody whose key is known, and a rotation needs no restart. */

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { newIssuerKey, startKeyServer } from "../support/key_server.ts";
import { waitFor } from "../support/wait.ts";
import { percentile, withBystander } from "./bystander.ts";
import { connect, inParallel, POD } from "./connect.ts";
import { atMost, note } from "./promises.ts";
import { startRig } from "./rig.ts";

/** Longer than the gateway ever waits before it asks the issuer again. */
const OUTAGE = 21_000;
const abandoned = ({ signal }) => new Promise((resolve) => signal.addEventListener("abort", resolve));
const FAULTS = {
  "answers 500": () => new Response("broken", { status: 500 }),
  "sends nonsense": () => new Response("<html>"),
  "hangs": (request) => abandoned(request).then(() => new Response()),
};

export default async function () {
  const [first, unknown] = [await newIssuerKey("first"), await newIssuerKey("unknown")];
  await using issuer = startKeyServer([first]);
  issuer.fault = FAULTS["answers 500"];
  await using rig = await startRig({ issuer: { issuer: issuer.url, jwks_file: undefined } });
  const files = rig.openFiles();

  function tokenBy(key) {
    const iat = Math.floor(Date.now() / 1000);
    const claims = { sub: "ana", groups: ["all"], jti: crypto.randomUUID() };
    return key.sign({ iss: issuer.url, aud: "postern", iat, exp: iat + 3600, ...claims });
  }
  async function statusOf(token) {
    using client = connect(rig, "HTTP/1.1", token);
    return await client.status(POD);
  }
  const statusBy = async (key) => statusOf(await tokenBy(key));
  async function secondsUntilAccepted(key) {
    const began = performance.now();
    await waitFor(async () => await statusBy(key) === 200 || await sleep(200), "a new key to be accepted");
    return (performance.now() - began) / 1000;
  }

  assert.equal(await statusBy(first), 503);
  issuer.fault = undefined;
  atMost("down at the start, from its return to the first sign-in", await secondsUntilAccepted(first), 17, "s");

  for (const [name, fault] of Object.entries(FAULTS)) {
    Object.assign(issuer, { fault, requests: 0 });
    const end = Date.now() + OUTAGE;
    const times = await withBystander(rig, () =>
      inParallel(20, 20, async (index) => {
        while (Date.now() < end) {
          const status = await statusBy(index % 2 ? first : unknown);
          assert.ok((index % 2 ? [200] : [401, 503]).includes(status), `${status} while the issuer ${name}`);
          await sleep(500);
        }
      }), await tokenBy(first));
    assert.ok(issuer.requests > 0, "the gateway never met the fault");
    atMost(`${name}, times that it was asked in ${OUTAGE / 1000} s`, issuer.requests, 3);
    note(`${name}, 99th percentile for someone signed in`, percentile(times, 0.99), "ms");
  }

  const [second, old] = [await newIssuerKey("second"), await tokenBy(first)];
  assert.equal(await statusOf(old), 200);
  Object.assign(issuer, { fault: undefined, keys: [first, second] });
  atMost("back with a new key, until that is accepted", await secondsUntilAccepted(second), 21, "s");
  assert.equal(await statusOf(old), 200);

  const third = await newIssuerKey("third");
  issuer.keys = [second, third];
  atMost("rotated again at once, until that key is accepted", await secondsUntilAccepted(third), 12, "s");
  assert.deepEqual([await statusOf(old), await statusBy(second)], [401, 200]);
  await rig.origin.stop();
  await rig.drained(files + 4);
}
