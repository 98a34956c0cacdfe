import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import http2 from "node:http2";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { deferDestroy } from "../../src/gateway/http2_destroy.ts";
import { headerValues } from "../support/client.ts";
import { startListener } from "../support/listener.ts";
import { waitFor } from "../support/wait.ts";

const VARIANTS = {
  "node, HTTP/1.1": { kind: "node" },
  "node, h2": { kind: "node", h2: true },
  "node, plain": { kind: "node", secure: false },
  "Deno.serve, HTTP/1.1": { kind: "deno" },
  "Deno.serve, h2": { kind: "deno", h2: true },
};

function answer({ reply }, text = "ok", status = 200) {
  reply.head(status, ["Content-Type", "text/plain"]);
  reply.end(Buffer.from(text));
}

/** Sends the start of a 1000-byte body, and gives a function that leaves. */
async function sendHalfABody(server, variant) {
  if (variant.h2) {
    const session = deferDestroy(http2.connect(server.url, { ca: server.ca })).on("error", () => {});
    session.request({ ":method": "POST", ":path": "/" }).on("error", () => {}).write("half");
    return () => session.destroy();
  }
  const socket = await server.connect();
  socket.write("POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 1000\r\n\r\nhalf");
  return () => socket.destroy();
}

for (const [name, variant] of Object.entries(VARIANTS)) {
  Deno.test(`${name}: the target and a large token arrive as they were sent`, async () => {
    let seen;
    await using server = await startListener(variant, (exchange) => answer(seen = exchange));
    const token = "t".repeat(variant.kind === "node" ? 48_000 : 14_000);
    for (const target of ["/a/../%2e/b%2F//c?x=%zz&y", "//api", "/a\\b"]) {
      assert.equal((await server.request("GET", target, { token })).text, "ok");
      assert.equal(seen.target, target);
    }
    assert.deepEqual(headerValues(seen.headers, "authorization"), [`Bearer ${token}`]);
    assert.deepEqual(seen.headers.filter((text) => text.startsWith(":")), []);
    assert.deepEqual([seen.body, seen.upgrade, seen.clientAddress], [undefined, undefined, "127.0.0.1"]);
  });

  Deno.test(`${name}: repeated response headers stay separate lines, and bytes stay bytes`, async () => {
    const bytes = Buffer.from('299 - "运维é"').toString("latin1");
    let seen;
    await using server = await startListener(variant, ({ reply, headers }) => {
      seen = headerValues(headers, "x-name");
      reply.head(200, ["Warning", "a", "ETag", "1", "warning", bytes, "ETag", "2"]);
      reply.end(Buffer.from("ok"));
    });
    const response = await server.request("GET", "/", { headers: { "x-name": bytes } });
    assert.deepEqual(response.values("warning"), ["a", bytes]);
    assert.deepEqual(response.values("etag"), ["1", "2"]);
    assert.deepEqual(seen, [bytes]);
  });

  Deno.test(`${name}: HEAD, 204 and 304 have no body, and each closes once`, async () => {
    let closes = 0;
    await using server = await startListener(variant, (exchange) => {
      exchange.reply.onClose(() => closes++);
      answer(exchange, "ignored", Number(exchange.target.slice(1)));
    });
    for (const [method, status] of [["HEAD", 200], ["GET", 204], ["GET", 304]]) {
      const response = await server.request(method, `/${status}`);
      assert.deepEqual([response.status, response.text], [status, ""]);
    }
    await waitFor(() => closes === 3);
  });

  Deno.test(`${name}: a flushed head arrives alone, and a client that leaves is noticed`, async () => {
    let hasLeft = false;
    await using server = await startListener(variant, ({ reply }) => {
      reply.head(200, [], true);
      reply.onClose(() => hasLeft = true);
    });
    const response = await server.open("GET", "/");
    assert.equal(hasLeft, false);
    response.close();
    await waitFor(() => hasLeft);
  });

  Deno.test(`${name}: a client that leaves before the head, or within its body, is noticed`, async () => {
    let exchange, hasLeft = false;
    await using server = await startListener(
      variant,
      (given) => (exchange = given).reply.onClose(() => hasLeft = true),
    );
    const leave = await sendHalfABody(server, variant);
    await waitFor(() => exchange);
    const body = buffer(exchange.body);
    leave();
    await assert.rejects(body, /cut short/);
    await waitFor(() => hasLeft);
    answer(exchange);
  });

  Deno.test(`${name}: abort() never looks like a whole reply`, async () => {
    let reply, closes = 0;
    await using server = await startListener(variant, (exchange) => {
      ({ reply } = exchange).reply.onClose(() => closes++);
      reply.head(200, []);
      reply.write(Buffer.from("start"));
    });
    const response = await server.open("GET", "/");
    await response.readUntil("start");
    reply.abort();
    assert.equal(await response.closed, "aborted");
    await waitFor(() => closes === 1);
  });

  Deno.test(`${name}: a slow reader holds the writer back, and then gets everything`, async () => {
    // More than fits in h2's window, or in the kernel's buffers.
    const chunk = Buffer.alloc(256 * 1024), total = variant.h2 ? 6 : 160;
    let sent = 0;
    await using server = await startListener(variant, ({ reply }) => {
      reply.head(200, []);
      (function pump() {
        while (sent < total) if (sent++, !reply.write(chunk)) return reply.onDrain(pump);
        reply.end();
      })();
    });
    const response = await server.open("GET", "/", { paused: true });
    await sleep(200);
    assert.ok(sent < total, "everything was buffered");
    response.body.resume();
    assert.equal(await response.closed, "ended");
    assert.equal(response.bytes.length, chunk.length * total);
  });

  Deno.test(`${name}: a large body arrives whole, and one that is given up on can still be answered`, async () => {
    await using server = await startListener(variant, async (exchange) => {
      if (exchange.target === "/all") return answer(exchange, String((await buffer(exchange.body)).length));
      for await (const _ of exchange.body) break;
      answer(exchange, "too large", 413);
    });
    assert.equal((await server.request("POST", "/all", { body: Buffer.alloc(2_000_000) })).text, "2000000");
    const refused = await server.open("POST", "/some", { body: Buffer.alloc(200_000) });
    assert.equal(refused.status, 413);
    await refused.readUntil("too large");
    refused.close();
  });

  Deno.test(`${name}: a body that stalls is cut, and a quiet watch is not`, async () => {
    const replies = {}, closed = [];
    const timeouts = { head: 1500, body: 300, idle: 1500 };
    await using server = await startListener({ ...variant, timeouts }, ({ method, reply }) => {
      replies[method] = reply;
      reply.onClose(() => closed.push(method));
      if (method === "GET") reply.head(200, [], true);
    });
    const watch = await server.open("GET", "/");
    const leave = await sendHalfABody(server, variant);
    await waitFor(() => closed.includes("POST"));
    leave();
    if (variant.kind === "node") await sleep(2000);
    replies.GET.end(Buffer.from("still here"));
    assert.deepEqual([await watch.closed, watch.text], ["ended", "still here"]);
  });

  Deno.test(`${name}: close() lets a request finish, and cuts one that does not`, async () => {
    const replies = {};
    const server = await startListener(variant, ({ target, reply }) => (replies[target] = reply).head(200, [], true));
    const [quick, endless] = await Promise.all([server.open("GET", "/quick"), server.open("GET", "/endless")]);
    const closing = server.listener.close(500);
    replies["/quick"].end(Buffer.from("done"));
    await closing;
    assert.deepEqual([await quick.closed, quick.text, await endless.closed], ["ended", "done", "aborted"]);
  });

  if (variant.h2) continue;

  Deno.test(`${name}: a refused upgrade gets a plain response, however long`, async () => {
    const chunk = Buffer.alloc(1 << 20, "x");
    let closes = 0;
    await using server = await startListener(variant, ({ reply, upgrade }) => {
      reply.onClose(() => closes++);
      reply.head(403, ["X-Kind", upgrade.kind]);
      if (reply.write(chunk)) reply.end(chunk);
      else reply.onDrain(() => reply.end(chunk));
    });
    // Deno.serve itself answers 400 to an upgrade that declares a body, as a POST does.
    const offers = [["GET", "websocket"], ...variant.kind === "node" ? [["POST", "SPDY/3.1"]] : []];
    for (const [method, protocol] of offers) {
      const response = await server.upgrade(method, "/", { headers: { Upgrade: protocol } });
      assert.deepEqual([response.status, await response.closed, response.bytes.length], [403, "ended", 2 << 20]);
      assert.equal(response.headers["x-kind"], variant.kind === "node" ? "socket" : "websocket");
    }
    await waitFor(() => closes === offers.length);
  });

  Deno.test(`${name}: a client that leaves while its upgrade is undecided is noticed`, async () => {
    let state;
    await using server = await startListener(variant, ({ reply }) => {
      state = "waiting";
      reply.onClose(() => state = "left");
    });
    const socket = await server.connect();
    socket.write("GET / HTTP/1.1\r\nHost: x\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n");
    await waitFor(() => state === "waiting");
    socket.destroy();
    await waitFor(() => state === "left");
  });
}
