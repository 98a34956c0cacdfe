import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import tls from "node:tls";
import { spawnGateway } from "../support/gateway.ts";
import { frame, goaway, PING, reset, SPOIL_FREED_MEMORY } from "../support/http2_frames.ts";
import { ONE_CLUSTER } from "../support/one_cluster.ts";

const literal = (index, text) => [index, text.length, ...Buffer.from(text)];
const HELLO = Buffer.concat([Buffer.from("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"), frame(4, 0, 0)]);
const headers = (method, flags, stream) =>
  frame(1, flags, stream, [method, 0x87, ...literal(4, "/healthz"), ...literal(1, "localhost")]);
const get = (stream) => headers(0x82, 5, stream);
const unfinishedPost = (stream) => headers(0x83, 4, stream);

const GOODBYES = {
  "GOAWAY": [goaway(0)],
  "GOAWAY and a ping": [goaway(0), PING],
  "GOAWAY with an error": [goaway(2), PING],
  "GOAWAY twice": [goaway(0), goaway(0)],
  "a last request and GOAWAY": [get(3), goaway(0)],
  "GOAWAY and a late request": [goaway(0), get(3), PING],
  "GOAWAY with a request open": [unfinishedPost(3), goaway(2), PING],
  "GOAWAY, then a reset of the last request": [unfinishedPost(3), goaway(0), reset(3), PING],
  "a reset and GOAWAY": [get(3), reset(3), goaway(0)],
  "a frame that breaks the protocol": [get(3), frame(0, 0, 0, [1]), PING],
};

Deno.test("the gateway outlives each way in which an h2 client says goodbye", async () => {
  await using gateway = await spawnGateway({ policies: ONE_CLUSTER, env: SPOIL_FREED_MEMORY });
  const { hostname, port } = new URL(gateway.url);
  for (const [name, frames] of Object.entries(GOODBYES)) {
    for (let round = 0; round < 5; round++) {
      const socket = tls.connect({ host: hostname, port, ca: gateway.ca, ALPNProtocols: ["h2"] });
      const closed = new Promise((resolve) => socket.on("error", () => {}).on("close", resolve));
      socket.write(Buffer.concat([HELLO, get(1)]));
      for (let seen = ""; !seen.includes("ok");) seen += (await once(socket, "data"))[0].toString("latin1");
      socket.resume().end(Buffer.concat(frames));
      await closed;
      const health = await gateway.request("GET", "/healthz").catch((error) => ({ status: error.message }));
      assert.equal(health.status, 200, `After ${name}: ${health.status}\n${gateway.process.stderr}`);
    }
  }
});
