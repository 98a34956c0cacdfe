import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { eventually, httpAs, kubectlAs, noStreamIsLeft, refused, world } from "./world.ts";

const SPDY_ONLY = { KUBECTL_REMOTE_COMMAND_WEBSOCKETS: "false", KUBECTL_PORT_FORWARD_WEBSOCKETS: "false" };
const CLIENTS = [
  { version: "old", protocol: "SPDY" },
  { version: "installed", protocol: "WebSocket" },
  { version: "new", protocol: "WebSocket" },
  { version: "new", protocol: "SPDY", env: SPDY_ONLY },
];
const shell = (script, ...flags) => ["exec", "web-1", "-n", "shop", ...flags, "--", "sh", "-c", script];

/** kubectl falls back to SPDY without a word, so its log must show which one was used. SPDY begins with a POST. */
function assertProtocol(log, protocol) {
  const [, method] = log.match(/(GET|POST).*\/(?:exec|attach|portforward)\b.*101 Switching/) ?? [];
  assert.equal({ GET: "WebSocket", POST: "SPDY" }[method], protocol, log);
}

for (const { protocol, ...client } of CLIENTS) {
  const ana = kubectlAs("ana", client);
  const test = (name, fn) => Deno.test(`${client.version} kubectl over ${protocol} ${name}`, fn);

  test("execs with input, both outputs and an exit code", async () => {
    const { code, stdout, stderr } = await ana.run(shell("tr a-z A-Z; echo warning >&2; exit 7", "-i"), "hello");
    assert.deepEqual({ code, stdout }, { code: 7, stdout: "HELLO" }, stderr);
    assert.match(stderr, /^warning$/m);
    assertProtocol((await ana.run(shell("true", "-v=6"))).stderr, protocol);
    await noStreamIsLeft();
  });

  test("attaches", async () => {
    const { stdout, stderr } = await ana.run("attach web-1 -n shop -i -v=6", "echo in $POD\n");
    assert.equal(stdout, "in web-1\n", stderr);
    assertProtocol(stderr, protocol);
  });

  test("copies a file in and out", async () => {
    const name = `copy-${client.version}-${protocol}`;
    const local = join(world.dir, name);
    const content = randomBytes(3_000_000);
    writeFileSync(local, content);
    await ana.output(["cp", local, `shop/web-1:${name}`]);
    assert.ok(content.equals(readFileSync(join(world.cluster.podFolder("shop", "web-1"), name))));
    await ana.output(["cp", `shop/web-1:${name}`, `${local}.back`]);
    assert.ok(content.equals(readFileSync(`${local}.back`)));
  });

  test("forwards a port, and leaves nothing open when it is killed", async () => {
    await using forward = ana.start("port-forward web-1 -n shop --address=127.0.0.1 :80 -v=6");
    const [, port] = await forward.printed(/Forwarding from 127.0.0.1:(\d+)/);
    const replies = await Promise.all(["one", "two"].map(async (line) => {
      const socket = connect(Number(port), "127.0.0.1").setEncoding("utf8");
      socket.write(line + "\n");
      for await (const reply of socket) return reply;
    }));
    assert.deepEqual(replies, ["web-1:80 one\n", "web-1:80 two\n"]);
    assertProtocol(forward.stderr, protocol);
    await forward.stop("SIGKILL");
    await noStreamIsLeft();
  });

  test("is told why it may not exec or forward a port", async () => {
    refused(await ana.run("exec web-2 -n shop -- true"), /User "ana" cannot exec resource "pods"/);
    refused(await ana.run("port-forward web-2 -n shop --address=127.0.0.1 :80"), /cannot portforward resource/);
  });

  test("execs with --as, and the cluster's own refusal comes through", async () => {
    const ben = kubectlAs("ben", client);
    assert.equal(await ben.output(shell("echo $POD", "--as=alice")), "web-1\n");
    refused(
      await ben.run(shell("true", "--as=bob", "--as-group=postern:view")),
      /"bob" cannot \w+ resource "pods\/exec"/,
    );
  });

  test("loses a live shell to a lock", async () => {
    const leaver = kubectlAs("leaver", client);
    await using live = leaver.start(shell("while echo tick; do sleep 0.1; done"));
    await live.printed(/tick/);
    const root = httpAs("root");
    const lock = await root.api("POST /v1/admin/locks", {
      json: { target: { user: "leaver" }, message: "Laptop lost" },
    });
    assert.equal(lock.status, 201, lock.text);
    try {
      await eventually(() => live.hasExited, "the shell to end");
      await noStreamIsLeft();
      refused(await leaver.run("get pod web-1 -n shop"), /Laptop lost/);
    } finally {
      await root.api(`DELETE /v1/admin/locks/${lock.json.id}`);
    }
  });

  test("leaves a session on record", async () => {
    const marker = `${client.version}-${protocol}`;
    assert.equal(await ana.output(shell(`echo ${marker} | tr a-z A-Z`)), `${marker.toUpperCase()}\n`);
    const root = httpAs("root");
    const session = await eventually(async () => {
      const { items } = (await root.api("GET /v1/sessions")).json;
      return items.find(({ command, ended }) => ended && String(command).includes(`echo ${marker}`));
    }, "the session to be listed as ended");
    assert.deepEqual([session.user, session.kind, session.kubernetes_pod, session.recorded], [
      "ana",
      "exec",
      "web-1",
      protocol === "WebSocket",
    ]);
    if (!session.recorded) return;
    const recording = await root.api(`GET /v1/sessions/${session.id}/recording`);
    const [header, ...events] = recording.text.trim().split("\n").map((line) => JSON.parse(line));
    assert.equal(header.version, 2);
    assert.equal(
      events.filter(([, kind]) => kind === "o").map(([, , text]) => text).join("").trim(),
      marker.toUpperCase(),
    );
  });
}

for (const version of ["old", "installed", "new"]) {
  Deno.test(`${version} kubectl follows a log, and the origin's stream ends when it leaves`, async () => {
    const ana = kubectlAs("ana", { version });
    const folder = world.cluster.podFolder("shop", "web-1");
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, "log"), "started\n");
    assert.equal(await ana.output("logs web-1 -n shop"), "started\n");
    await using follow = ana.start("logs -f web-1 -n shop");
    await follow.printed(/started/);
    appendFileSync(join(folder, "log"), "later\n");
    await follow.printed(/^started\nlater\n$/);
    assert.equal(await world.cluster.openStreams(), 1);
    await follow.stop("SIGKILL");
    await noStreamIsLeft();
  });
}
