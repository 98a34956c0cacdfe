import assert from "node:assert/strict";
import { once } from "node:events";
import net from "node:net";
import tls from "node:tls";
import { createLocalJWKSet, jwtVerify } from "jose";
import { newCertificate } from "../support/certificates.ts";
import { startGateway } from "../support/gateway.ts";
import { cluster, connector, everywhere, role, user, yamlOf } from "../support/kube_fixtures.ts";
import { startOrigin } from "../support/origin.ts";
import { createSite } from "../support/site.ts";
import { waitFor } from "../support/wait.ts";

const POD = "/api/v1/namespaces/shop/pods/web-1";
const policiesFor = (...names) =>
  yamlOf(
    role("admin", { allow: everywhere(["admins", "ops"]) }),
    user("ana", "admin"),
    ...names.map((name) => cluster(name)),
  );

async function startRawOrigin(onRequest) {
  const sockets = new Set();
  const server = net.createServer((socket) => {
    sockets.add(socket.on("error", () => {}).on("close", () => sockets.delete(socket)));
    socket.once("data", () => onRequest(socket));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stop = () => new Promise((resolve) => (sockets.forEach((socket) => socket.destroy()), server.close(resolve)));
  return { url: `http://127.0.0.1:${server.address().port}`, sockets, stop, [Symbol.asyncDispose]: stop };
}

Deno.test("origins that refuse, hang, reset or send nonsense leak nothing and leave other clusters alone", async () => {
  await using hanging = await startRawOrigin(() => {});
  await using nonsense = await startRawOrigin((socket) => socket.write("SSH-2.0-OpenSSH\r\n\r\n"));
  await using eager = await startRawOrigin((socket) =>
    socket.write("HTTP/1.1 101 X\r\nUpgrade: h2c\r\nConnection: Upgrade\r\n\r\n")
  );
  await using resetting = await startRawOrigin((socket) =>
    socket.end("HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\nhalf")
  );
  await using odd = await startRawOrigin((socket) => socket.write("HTTP/1.1 999 Odd\r\nContent-Length: 0\r\n\r\n"));
  await using untrusted = await startOrigin({ tls: true });
  await using down = await startRawOrigin(() => {});
  const urls = { hanging, nonsense, eager, resetting, odd, untrusted, down };
  const origins = Object.fromEntries(
    Object.entries(urls).map(([name, { url }]) => [name, { url, token_file: "origin.token" }]),
  );
  await using gateway = await startGateway({ policies: policiesFor("good", ...Object.keys(urls)), origins });
  await down.stop();
  const token = await gateway.token("ana");

  const { hostname: host, port } = new URL(gateway.url);
  const stuck = Array.from({ length: 20 }, () => {
    const socket = tls.connect({ host, port, ca: gateway.ca }).on("error", () => {});
    socket.write(`GET ${gateway.route("hanging")}${POD} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer ${token}\r\n\r\n`);
    return socket;
  });
  await waitFor(() => hanging.sockets.size === stuck.length);

  const expected = {
    down: /cannot be reached/,
    nonsense: /cannot read/,
    eager: /closed/,
    odd: /status 999/,
    untrusted: /certificate .* not trusted/,
  };
  for (let round = 0; round < 5; round++) {
    for (const [name, message] of Object.entries(expected)) {
      const { status, json, text } = await gateway.kube(name, round % 2 ? `PUT ${POD}` : `GET ${POD}`, {
        token,
        json: round % 2 ? {} : undefined,
      });
      assert.deepEqual([name, status, json.kind, text.includes("127.0.0.1")], [name, 502, "Status", false]);
      assert.match(json.message, message);
    }
    await assert.rejects(gateway.kube("resetting", `GET ${POD}`, { token }));
    assert.equal((await gateway.kube("good", `GET ${POD}`, { token })).status, 200);
  }
  assert.equal(untrusted.requests.length, 0);
  for (const socket of stuck) socket.destroy();
  await waitFor(() => Object.values(urls).every(({ sockets }) => sockets.size === 0));
  await waitFor(() => gateway.context.gateway.stats().inFlight === 0);
});

Deno.test("an origin is reached with a renewed token file, a variable, a client certificate or a kubeconfig", async () => {
  const client = await newCertificate();
  await using mutual = await startOrigin({ tls: { requestCert: true, rejectUnauthorized: false } });
  await using plain = await startOrigin();
  const kubeconfig = {
    clusters: [{ name: "c", cluster: { server: `${plain.url}/k8s/clusters/c-1` } }],
    users: [{ name: "u", user: { token: "from-kubeconfig" } }],
    contexts: [{ name: "x", context: { cluster: "c", user: "u" } }],
  };
  await using gateway = await startGateway({
    policies: policiesFor("file", "env", "cert", "config"),
    env: { ORIGIN_TOKEN: "from-variable" },
    files: { "c.pem": client.cert, "c.key": client.key, "ca.pem": mutual.ca, "kube.json": JSON.stringify(kubeconfig) },
    origins: {
      env: { url: plain.url, token_env: "ORIGIN_TOKEN" },
      cert: { url: mutual.url, ca_file: "ca.pem", cert_file: "c.pem", key_file: "c.key" },
      config: { kubeconfig: "kube.json", context: "x" },
    },
  });
  const token = await gateway.token("ana");
  const sent = async (name, origin) => {
    assert.equal((await gateway.kube(name, `GET ${POD}`, { token })).status, 200);
    return [origin.last.target, ...origin.last.values("authorization")];
  };
  assert.deepEqual(await sent("env", plain), [POD, "Bearer from-variable"]);
  assert.deepEqual(await sent("config", plain), [`/k8s/clusters/c-1${POD}`, "Bearer from-kubeconfig"]);
  let presented;
  mutual.server.on("secureConnection", (socket) => presented = socket.getPeerCertificate().raw);
  assert.deepEqual(await sent("cert", mutual), [POD]);
  assert.equal(presented.toBase64(), client.cert.replace(/-----.*?-----|\s/g, ""));
  await sent("file", gateway.origin);
  await gateway.write("origin.token", "renewed\n");
  await waitFor(async () => (await sent("file", gateway.origin))[1] === "Bearer renewed");
});

Deno.test("one Postern in front of another reaches its cluster with an assertion and no stored credential", async () => {
  // Each names the other, so the front one's address is fixed first.
  const reserved = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const frontUrl = `https://127.0.0.1:${reserved.addr.port}`;
  const frontTls = await newCertificate();
  await using backSite = await createSite({
    policies: yamlOf(role("ops", { allow: everywhere(["inner-ops"]) }), connector("front"), cluster("us")),
    files: { "front-ca.pem": frontTls.ca },
    deploy: { issuers: [{ name: "front", issuer: frontUrl, audience: "us", ca_file: "front-ca.pem" }] },
  });
  await using back = await startGateway({ site: backSite });
  await using recorder = await startOrigin();
  reserved.close();
  await using front = await startGateway({
    policies: policiesFor("us", "direct"),
    files: { "back-ca.pem": back.ca, "tls.pem": frontTls.cert, "tls.key": frontTls.key },
    deploy: { listen: new URL(frontUrl).host, tls: { cert_file: "tls.pem", key_file: "tls.key" } },
    origins: {
      us: { url: back.url, kind: "proxy", ca_file: "back-ca.pem", assertion: { audience: "us" } },
      direct: { url: recorder.url, assertion: { audience: "direct" } },
    },
  });
  const options = { token: await front.token("ana"), ca: frontTls.ca };

  // The back one may have looked for keys before the front one was up, and waits a moment before it looks again.
  await waitFor(async () => (await front.kube("us", `GET ${POD}?a=%2F`, options)).status === 200);
  const { target, values } = back.origin.last;
  assert.deepEqual([target, values("impersonate-user"), values("impersonate-group")], [`${POD}?a=%2F`, ["ana"], [
    "inner-ops",
  ]]);

  await front.kube("direct", `GET ${POD}`, options);
  assert.deepEqual(recorder.last.values("impersonate-user"), []);
  const assertion = recorder.last.values("authorization")[0].replace("Bearer ", "");
  const keys = createLocalJWKSet((await front.request("GET", "/.well-known/jwks.json", { ca: frontTls.ca })).json);
  const { payload } = await jwtVerify(assertion, keys, { issuer: frontUrl, audience: "direct", algorithms: ["ES256"] });
  assert.deepEqual([payload.sub, payload.groups, payload.exp - payload.iat <= 300], ["ana", ["admins", "ops"], true]);
  assert.equal((await front.kube("direct", `GET ${POD}`, { ...options, token: assertion })).status, 401);
  assert.equal((await back.kube("us", `GET ${POD}`, { token: assertion })).status, 401);
});

Deno.test("an address that sends many bad tokens is slowed down, while good tokens from it still pass", async () => {
  await using gateway = await startGateway({
    policies: policiesFor("prod"),
    deploy: { limits: { failed_logins_per_minute: 15 } },
  });
  const statuses = [];
  for (let count = 0; count < 20; count++) {
    statuses.push((await gateway.kube("prod", "GET /version", { token: "a.b.c" })).status);
  }
  assert.deepEqual(statuses, [...Array(15).fill(401), ...Array(5).fill(429)]);
  assert.equal((await gateway.kube("prod", "GET /version", { token: await gateway.token("ana") })).status, 200);
  await gateway.context.store.audit.flush();
  assert.equal((await gateway.context.store.audit.query({ event: "login.failure" })).items.length, 10);
});
