import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import http2 from "node:http2";
import net from "node:net";
import { deferDestroy } from "../../src/gateway/http2_destroy.ts";
import { ConnectionLimit } from "../../src/server/limits.ts";
import { connect, startListener } from "../support/listener.ts";
import { waitFor } from "../support/wait.ts";

const UPGRADE = "POST / HTTP/1.1\r\nHost: x\r\nConnection: Upgrade\r\nUpgrade: SPDY/3.1\r\nContent-Length: 0\r\n\r\n";

function answer({ reply, upgrade }) {
  reply.head(200, []);
  reply.end(Buffer.from(upgrade ? "upgrade" : "plain"));
}

for (const secure of [true, false]) {
  const name = secure ? "over TLS" : "without TLS";

  Deno.test(`${name}, an accepted upgrade carries early bytes and outlives every timeout`, async () => {
    let isClosed = false;
    const timeouts = { head: 1000, body: 1000, idle: 1000 };
    await using server = await startListener({ secure, timeouts }, ({ upgrade, reply }) => {
      reply.onClose(() => isClosed = true);
      const socket = upgrade.accept(["Upgrade", "SPDY/3.1", "Connection", "Upgrade"]);
      socket.pipe(socket);
    });
    const socket = await server.connect();
    socket.write(`${UPGRADE}early`);
    await waitFor(() => socket.received.endsWith("early"));
    assert.match(socket.received, /^HTTP\/1.1 101 Switching Protocols\r\nUpgrade: SPDY\/3.1\r\n/);

    const [silent, slow] = await Promise.all([server.connect(), server.connect()]);
    slow.write("GET / HTTP/1.1\r\nHost:");
    await waitFor(() => silent.destroyed && slow.destroyed);

    socket.write("late");
    await waitFor(() => socket.received.endsWith("late"));
    assert.equal(isClosed, false);
    socket.destroy();
    await waitFor(() => isClosed);
  });

  Deno.test(`${name}, an offer of h2c and an upgrade with a body are ordinary requests`, async () => {
    await using server = await startListener({ secure }, answer);
    assert.equal((await server.upgrade("GET", "/", { headers: { Upgrade: "h2c" } })).text, "plain");
    assert.equal((await server.upgrade("POST", "/", { body: "{}" })).text, "plain");
  });

  Deno.test(`${name}, nonsense and oversized headers are refused and the listener lives on`, async () => {
    await using server = await startListener({ secure }, answer);
    for (
      const [text, status] of [
        ["\x00\x01 nonsense\r\n\r\n", 400],
        ["POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n", 400],
        [`GET / HTTP/1.1\r\nHost: x\r\nX: ${"x".repeat(66_000)}\r\n\r\n`, 431],
      ]
    ) {
      const socket = await server.connect();
      socket.write(text);
      await waitFor(() => socket.destroyed);
      assert.match(socket.received, new RegExp(`^HTTP/1.1 ${status} `));
    }
    assert.equal((await server.request("GET", "/")).text, "plain");
  });

  Deno.test(`${name}, pipelined requests all close when their client leaves`, async () => {
    let open = 0, seen = 0;
    await using server = await startListener({ secure }, ({ reply }) => {
      open++, seen++;
      reply.onClose(() => open--);
    });
    const socket = await server.connect();
    socket.write("GET / HTTP/1.1\r\nHost: x\r\n\r\n".repeat(20));
    await waitFor(() => seen === 20);
    socket.write(UPGRADE);
    socket.destroy();
    await waitFor(() => open === 0);
  });

  Deno.test(`${name}, an address past its connections is refused until one closes`, async () => {
    const limit = new ConnectionLimit(2, () => false);
    await using server = await startListener({ secure, admit: (peer) => limit.admit(peer) }, answer);
    const held = [await server.connect(), await server.connect()];
    await assert.rejects(server.request("GET", "/"));
    assert.equal(limit.refused, 1);
    held[0].destroy();
    await waitFor(() => limit.open === 1);
    assert.equal((await server.request("GET", "/")).text, "plain");
    await waitFor(() => limit.open === 1);
  });
}

Deno.test("a handshake that never comes, plain text on the TLS port and an idle h2 connection are closed", async () => {
  const limit = new ConnectionLimit(10, () => false);
  const options = { timeouts: { head: 1000, idle: 300 }, admit: (peer) => limit.admit(peer) };
  await using server = await startListener(options, answer);
  const silent = await connect(server.url.replace("https", "http"));
  const plain = net.connect(server.listener.port, "127.0.0.1").on("error", () => {}).resume();
  plain.write("GET / HTTP/1.1\r\n\r\n");
  const session = deferDestroy(http2.connect(server.url, { ca: server.ca })).on("error", () => {});
  await waitFor(() => silent.destroyed && plain.destroyed && session.destroyed && limit.open === 0);
});

Deno.test("abort() on h2 is prompt when the client reads nothing, and spares the connection", async () => {
  let isClosed = false;
  await using server = await startListener({}, (exchange) => {
    if (exchange.target === "/next") return answer(exchange);
    exchange.reply.onClose(() => isClosed = true);
    exchange.reply.head(200, []);
    exchange.reply.write(Buffer.alloc(8 << 20));
    setTimeout(() => exchange.reply.abort(), 50);
  });
  const session = deferDestroy(http2.connect(server.url, { ca: server.ca })).on("error", () => {});
  const stalled = session.request({ ":path": "/" }).on("error", () => {});
  await waitFor(() => isClosed && stalled.rstCode === http2.constants.NGHTTP2_INTERNAL_ERROR);
  assert.equal((await session.request({ ":path": "/next" }).toArray()).join(""), "plain");
  session.destroy();
});

Deno.test("Deno.serve accepts a WebSocket with the chosen protocol, and closes the reply with it", async () => {
  let isClosed = false;
  await using server = await startListener({ kind: "deno", secure: false }, ({ upgrade, reply }) => {
    reply.onClose(() => isClosed = true);
    const socket = upgrade.accept("second");
    socket.onmessage = ({ data }) => socket.send(`${data} back`);
  });
  const socket = new WebSocket(server.url.replace("http", "ws"), ["first", "second"]);
  socket.onopen = () => socket.send("there");
  const { data } = await new Promise((resolve) => socket.onmessage = resolve);
  assert.deepEqual([socket.protocol, data, isClosed], ["second", "there back", false]);
  socket.close();
  await waitFor(() => isClosed);
});
