import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { encodeFrame, OPCODE } from "../../src/kube/websocket_frames.ts";
import { sharedGateway } from "../support/gateway.ts";
import * as kube from "../support/kube_fixtures.ts";
import { LISTENER } from "../support/site.ts";
import { waitFor } from "../support/wait.ts";

const { everywhere, maskedFrame, messagesIn, openTunnel, role, user } = kube;
const gateway = sharedGateway({
  policies: kube.yamlOf(
    role("shell", {
      allow: everywhere(["shells"], [kube.entry("pods", "shop", "web-*")], { kubernetes_users: ["*"] }),
    }),
    role("strict", { options: { record_session: { default: "strict" } } }),
    role("no-ports", { allow: everywhere(["shells"]), options: { port_forwarding: false } }),
    user("ana", "shell"),
    user("sam", "shell", "strict"),
    user("nat", "no-ports"),
    kube.cluster("prod"),
  ),
});
const POD = "/api/v1/namespaces/shop/pods/web-1";
const EXEC = `${POD}/exec?command=sh&command=-c&command=echo+hi&container=app`;
const spdyTest = (name, fn) => Deno.test({ name, fn, ignore: LISTENER === "deno" });
const output = (channel, text) => encodeFrame(OPCODE.binary, Buffer.concat([Buffer.of(channel), Buffer.from(text)]));

async function endedSession(recorded) {
  const { sessions } = gateway.context.store;
  const [id] = recorded.values("audit-id");
  const session = await waitFor(() => sessions.get(id).then((found) => found?.ended && found));
  const text = Buffer.concat(await Array.fromAsync(sessions.readRecording(id))).toString();
  return { ...session, cast: text.split("\n").filter(Boolean).map((line) => JSON.parse(line)) };
}

Deno.test("exec over WebSocket relays both ways, as the chosen user, and records output but never input", async () => {
  const headers = {
    "Sec-WebSocket-Protocol": "base64url.bearer.authorization.k8s.io.c2VjcmV0, v5.channel.k8s.io, v4.channel.k8s.io",
    "Sec-WebSocket-Extensions": "permessage-deflate",
    "Impersonate-User": "support",
  };
  const { response, client, server } = await openTunnel(gateway, EXEC, { token: await gateway.token("ana"), headers });
  const { values } = gateway.origin.last;
  assert.equal(response.headers["sec-websocket-protocol"], "v5.channel.k8s.io");
  assert.deepEqual(
    ["sec-websocket-protocol", "sec-websocket-extensions", "impersonate-user"].map(values),
    [["v5.channel.k8s.io, v4.channel.k8s.io"], [], ["support"]],
  );
  client.write(maskedFrame(OPCODE.binary, "\0password"));
  await waitFor(() => server.received.length >= 15);
  assert.equal(kube.unmasked(server.received), "\0password");
  const accent = Buffer.from("é");
  server.write(Buffer.concat([output(1, accent.subarray(0, 1)), output(2, "oops"), output(1, accent.subarray(1))]));
  server.end(output(3, '{"status":"Success"}'));
  await client.ended();
  assert.equal(messagesIn(client.received).filter(({ opcode }) => opcode === OPCODE.binary).length, 4);

  const { cast: [header, ...events], ...session } = await endedSession(gateway.origin.last);
  assert.deepEqual([header.version, events.map(([, kind, text]) => kind + text)], [2, ["ooops", "oé"]]);
  assert.deepEqual(
    [session.kind, session.command, session.container, session.participants, session.endReason],
    ["exec", ["sh", "-c", "echo hi"], "app", ["ana"], "the cluster closed the session"],
  );
});

spdyTest("SPDY is relayed as bytes, and its session has a record without a recording", async () => {
  const { response, client, server } = await openTunnel(gateway, EXEC, {
    token: await gateway.token("ana"),
    spdy: true,
  });
  assert.equal(response.headers["x-stream-protocol-version"], "v4.channel.k8s.io");
  const upload = Buffer.alloc(3 << 20, "up");
  const download = Buffer.alloc(3 << 20, "down");
  client.write(upload);
  await waitFor(() => server.received.length === upload.length);
  server.end(download);
  await client.ended();
  assert.ok(server.received.equals(upload) && client.received.equals(download));
  const { recorded, cast } = await endedSession(gateway.origin.last);
  assert.deepEqual([recorded, cast], [false, []]);
});

Deno.test("either side closing closes the other, and no socket is left behind", async () => {
  const token = await gateway.token("ana");
  for (const [leaver, stayer] of [["client", "server"], ["server", "client"]]) {
    for (const how of ["end", "destroy"]) {
      const tunnel = await openTunnel(gateway, `${POD}/portforward`, {
        token,
        protocol: "SPDY/3.1+portforward.k8s.io",
      });
      tunnel[leaver][how]();
      await tunnel[stayer].ended();
    }
  }
  await waitFor(() => gateway.origin.sockets.size === 0 && gateway.context.gateway.stats().inFlight === 0);
});

Deno.test("a refusal, Postern's or the origin's, is a plain response", async () => {
  const refused = await openTunnel(gateway, EXEC.replace("web-1", "db-0"), { token: await gateway.token("ana") });
  assert.match(refused.response.json.message, /cannot exec resource "pods"/);
  const ports = await openTunnel(gateway, `${POD}/portforward`, { token: await gateway.token("nat") });
  assert.match(ports.response.json.message, /port_forwarding/);
  assert.equal(gateway.origin.requests.length, 0);
  gateway.origin.upgradeHandler = (_request, socket) =>
    socket.end("HTTP/1.1 404 Not Found\r\nContent-Length: 4\r\n\r\ngone");
  const missing = await gateway.upgrade("GET", gateway.route("prod") + EXEC, { token: await gateway.token("ana") });
  assert.deepEqual([missing.status, missing.text], [404, "gone"]);
});

Deno.test("under strict recording, output is in the store before the client has it", async () => {
  const { client, server } = await openTunnel(gateway, EXEC, { token: await gateway.token("sam") });
  server.write(output(1, "kept"));
  await waitFor(() => client.received.includes("kept"));
  const [id] = gateway.origin.last.values("audit-id");
  assert.match(
    Buffer.concat(await Array.fromAsync(gateway.context.store.sessions.readRecording(id))).toString(),
    /kept/,
  );
  server.write("no frame at all");
  await client.ended();
  assert.ok(!client.received.includes("no frame"));
});

spdyTest("under strict recording, what cannot be recorded is refused", async () => {
  const token = await gateway.token("sam");
  const { response } = await openTunnel(gateway, EXEC, { token, spdy: true });
  assert.deepEqual([response.status, gateway.origin.requests.length], [403, 0]);
  assert.match(response.json.message, /record_session to strict/);
  const unknown = await openTunnel(gateway, EXEC, { token, protocol: "other.example" });
  assert.equal(unknown.response.status, 403);
  await unknown.server.ended();
  const ports = await openTunnel(gateway, `${POD}/portforward`, { token, spdy: true });
  assert.equal(ports.response.status, 101);
  ports.client.destroy();
  assert.equal((await endedSession(gateway.origin.last)).kind, "portforward");
});
