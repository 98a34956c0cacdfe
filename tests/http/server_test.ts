import assert from "node:assert/strict";
import { X509Certificate } from "node:crypto";
import { join } from "node:path";
import { issueCertificate } from "../../src/server/authority.ts";
import { openAuthority, ownCertificate } from "../../src/server/own_authority.ts";
import { newCertificate } from "../support/certificates.ts";
import { request } from "../support/client.ts";
import { startGateway } from "../support/gateway.ts";
import { ONE_CLUSTER } from "../support/one_cluster.ts";
import { createSite, LISTENER } from "../support/site.ts";
import { waitFor } from "../support/wait.ts";

const DAY = 86_400_000;

Deno.test("Postern's own paths stay its own, and every other goes to the pinned cluster", async () => {
  await using gateway = await startGateway({ policies: ONE_CLUSTER });
  const token = await gateway.token("ana", { cluster: "eu" });
  const clusters = ["/", "/api/v1/pods", "/version", "/livez", "/healthz/etcd", "/consoles"];
  for (const target of [...clusters, "/healthz", "/readyz", "/v1/whoami", "/console/x", "/favicon.ico"]) {
    await gateway.request("GET", target, { token });
  }
  await gateway.request("GET", "/");
  assert.deepEqual(gateway.origin.requests.map(({ target }) => target), clusters);
  const climbing = await gateway.request("GET", `${gateway.route("eu")}/../../../whoami`, { token });
  assert.deepEqual([climbing.status, climbing.json.kind], [400, "Status"]);
});

Deno.test("the CA outlives a restart, its key is private, and the certificate follows public_url", async () => {
  await using site = await createSite({ policies: ONE_CLUSTER });
  const first = await startGateway({ site });
  const token = await first.token("ana");
  await first.stop();
  await Deno.writeTextFile(site.configFile, "public_url: https://gateway.example.com\n", { append: true });
  await using second = await startGateway({ site });
  const { json } = await request(second.url, "GET", "/v1/clusters", { token, ca: first.ca });
  assert.match(json.items[0].server, /^https:\/\/gateway.example.com\/v1\/teleport\//);
  const certificate = new X509Certificate(await Deno.readTextFile(join(site.dir, "data/server-key.pem")));
  assert.match(certificate.subjectAltName, /DNS:gateway.example.com, .*DNS:localhost/);
  for (const name of ["", "ca-key.pem", "server-key.pem"]) {
    assert.equal((await Deno.stat(join(site.dir, "data", name))).mode & 0o077, 0, name);
  }
  assert.doesNotMatch(second.ca, /PRIVATE/);
});

Deno.test("instances that start together agree on one CA, and a certificate is renewed a month early", async () => {
  const dir = await Deno.makeTempDir();
  const now = Date.now();
  const [authority, ...others] = await Promise.all([1, 2, 3, 4].map(() => openAuthority(dir, now)));
  for (const other of others) assert.deepEqual(other, authority);
  const on = (day) => ownCertificate(dir, { authority, hosts: ["localhost"], now: now + day * DAY });
  const issued = await on(0);
  assert.deepEqual(await on(59), issued);
  assert.notDeepEqual(await on(61), issued);

  const stranger = await issueCertificate(authority, ["localhost"], now);
  await Deno.writeTextFile(join(dir, "ca-key.pem"), authority.cert + stranger.key);
  await assert.rejects(openAuthority(dir, now), /ca-key.pem: it is not the key of .* Restore the file, or delete it/);
  await Deno.remove(dir, { recursive: true });
});

Deno.test({
  name: "renewed certificate files are served without a restart, and a half-written pair is passed over",
  ignore: LISTENER === "deno",
  async fn() {
    const [old, renewed] = await Promise.all([newCertificate(), newCertificate()]);
    await using gateway = await startGateway({
      policies: ONE_CLUSTER,
      files: { "tls.crt": `\ufeff${old.cert.replaceAll("\n", "\r\n")}`, "tls.key": old.key },
      deploy: { tls: { cert_file: "tls.crt", key_file: "tls.key" } },
    });
    const isTrusted = ({ ca }, h2) => gateway.request("GET", "/healthz", { ca, h2 }).then(() => true, () => false);
    await gateway.write("tls.crt", renewed.cert);
    await gateway.server.reload();
    assert.deepEqual([await isTrusted(old), await isTrusted(renewed)], [true, false]);
    assert.ok(gateway.logs.some((line) => /is not the key of/.test(line.error)));

    await gateway.write("tls.key", renewed.key);
    await waitFor(() => isTrusted(renewed));
    assert.deepEqual([await isTrusted(old), await isTrusted(renewed, true)], [false, true]);
  },
});

Deno.test("with tls: off the gateway speaks plain HTTP, and takes a token of 12 KB", async () => {
  await using gateway = await startGateway({ policies: ONE_CLUSTER, deploy: { tls: "off" } });
  assert.match(gateway.url, /^http:/);
  const token = await gateway.issuer.token({ sub: "ana", groups: "all", padding: "x".repeat(9000) });
  assert.ok(token.length > 12_000);
  assert.equal((await gateway.kube("eu", "GET /api", { token })).status, 200);
});

Deno.test("/readyz fails without a bundle or a store, while /healthz does not", async () => {
  await using empty = await startGateway({ policies: {}, deploy: { policies: undefined } });
  assert.match((await empty.request("GET", "/readyz")).json.error.message, /no bundle is active/);

  await using gateway = await startGateway({ policies: ONE_CLUSTER });
  const status = async (target) => (await gateway.request("GET", target)).status;
  assert.equal(await status("/readyz"), 200);
  await gateway.context.store.close();
  await waitFor(async () => await status("/readyz") === 503);
  assert.deepEqual([await status("/readyz?exclude=store"), await status("/healthz")], [200, 200]);
});

Deno.test("metrics count answers, and no label comes from a client", async () => {
  await using gateway = await startGateway({ policies: ONE_CLUSTER, deploy: { metrics_listen: "127.0.0.1:0" } });
  const token = await gateway.token("ana");
  await gateway.kube("eu", "GET /api", { token });
  await gateway.kube("made-up", "GET /api", { token });
  await gateway.request("GET", "/v1/whoami", { token: "made-up" });
  for (const target of ["/v1/made-up", "/v1/requests/made-up"]) await gateway.request("GET", target, { token });
  const text = await (await fetch(gateway.server.metricsUrl)).text();
  const lines = text.trimEnd().split("\n");
  for (
    const expected of [
      'postern_kube_requests_total{decision="allow",status="2xx"} 1',
      'postern_kube_requests_total{decision="refuse",status="4xx"} 1',
      'postern_kube_response_seconds_bucket{le="+Inf"} 2',
      'postern_api_requests_total{route="/v1/whoami",code="401"} 1',
      'postern_api_requests_total{route="/v1/requests/:id",code="404"} 1',
      "postern_failed_logins_total 1",
      "postern_bundle_version 1",
      "postern_ready 1",
    ]
  ) assert.ok(lines.includes(expected), `${expected} is not in\n${text}`);
  assert.doesNotMatch(text, /made-up|\bana\b/);
  for (const line of lines) assert.match(line, /^# (HELP|TYPE) \w+ .+$|^\w+(\{.+\})? [\d.e+-]+$/);
});
