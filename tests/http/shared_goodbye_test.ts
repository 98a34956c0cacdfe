import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { spawnGateway } from "../support/gateway.ts";
import { frame, goaway, PING, reset, SPOIL_FREED_MEMORY } from "../support/http2_frames.ts";
import { ONE_CLUSTER } from "../support/one_cluster.ts";
import { waitFor } from "../support/wait.ts";

const LOG = "/api/v1/namespaces/shop/pods/web/log?follow=true";
const [NO_ERROR, INTERNAL_ERROR, CANCEL] = [0, 2, 8];
const head = frame(1, 4, 1, [0x88]);
const half = frame(0, 0, 1, Buffer.from("half"));
const rest = frame(0, 1, 1, Buffer.from(" and half"));

/** What the origin sends after half a log, before it hangs up. */
const WHOLE = {
  "the rest": [rest],
  "the rest, and the end apart": [frame(0, 0, 1, Buffer.from(" and half")), frame(0, 1, 1)],
  "the rest, and trailers": [frame(0, 0, 1, Buffer.from(" and half")), frame(1, 5, 1, [0, 1, 0x78, 1, 0x31])],
  "the rest and a reset without an error": [rest, reset(1, NO_ERROR)],
  "the rest and GOAWAY": [rest, goaway(NO_ERROR, 1), PING],
  "GOAWAY and the rest": [goaway(NO_ERROR, 1), rest, PING],
  "GOAWAY twice and the rest": [goaway(NO_ERROR, 1), goaway(NO_ERROR, 1), rest],
};
const CUT_SHORT = {
  "nothing": [],
  "GOAWAY": [goaway(NO_ERROR, 1), PING],
  "GOAWAY that disowns the stream": [goaway(NO_ERROR, 0), PING],
  "GOAWAY with an error": [goaway(INTERNAL_ERROR, 1), PING],
  "GOAWAY with an error, twice": [goaway(INTERNAL_ERROR, 1), goaway(INTERNAL_ERROR, 0), half],
  "GOAWAY and a reset": [goaway(NO_ERROR, 1), reset(1, CANCEL), PING],
  "a reset and GOAWAY": [reset(1, INTERNAL_ERROR), goaway(NO_ERROR, 1), PING],
  "a reset without an error": [reset(1, NO_ERROR), PING],
  "a frame that breaks the protocol": [frame(0, 0, 0, [1]), PING],
  "half a frame": [rest.subarray(0, -3)],
};

Deno.test("however an h2 origin says goodbye, the gateway lives, and only a whole log ends as whole", async (t) => {
  const originTls = { ALPNProtocols: ["h2"] };
  await using gateway = await spawnGateway({ policies: ONE_CLUSTER, originTls, env: SPOIL_FREED_MEMORY });
  const token = await gateway.token("ana");
  let socket;
  gateway.origin.server.removeAllListeners("secureConnection").on("secureConnection", (accepted) => {
    let received = Buffer.alloc(0);
    socket = accepted.on("error", () => {}).on("data", function answer(chunk) {
      received = Buffer.concat([received, chunk]);
      // The type, flags and stream of a first request's head.
      if (!received.includes(Buffer.from([1, 5, 0, 0, 0, 1]))) return;
      accepted.off("data", answer).write(Buffer.concat([frame(4, 1, 0), head, half]));
    });
    socket.write(frame(4, 0, 0));
  });
  for (const [name, frames] of Object.entries({ ...WHOLE, ...CUT_SHORT })) {
    await t.step(name, async () => {
      for (let round = 0; round < 3; round++) {
        const client = await gateway.open("GET", gateway.route("eu") + LOG, { token });
        await client.readUntil("half");
        socket.end(Buffer.concat(frames));
        const outcome = await client.closed;
        await waitFor(() => socket.destroyed);
        const health = await gateway.request("GET", "/healthz").catch((error) => ({ status: error.message }));
        assert.equal(health.status, 200, gateway.process.stderr);
        assert.equal(outcome, name in WHOLE ? "ended" : "aborted");
        if (name in WHOLE) assert.equal(client.text, "half and half");
      }
    });
  }
});
