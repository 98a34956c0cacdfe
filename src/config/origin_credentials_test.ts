import assert from "node:assert/strict";
import { stringify } from "yaml";
import { newCertificate } from "../../tests/support/certificates.ts";
import { folderWith } from "../../tests/support/temp_folder.ts";
import { waitFor } from "../../tests/support/wait.ts";
import { parseDeployment } from "./load_deployment.ts";
import { createLog } from "./log.ts";
import { openCredential } from "./origin_credentials.ts";

const [pem, renewed] = [await newCertificate(), await newCertificate()];
const url = "https://eu.example";
const V1BETA1 = "client.authentication.k8s.io/v1beta1";

function open(folder, written, env = {}) {
  const options = { env, serviceAccountDir: folder.dir };
  const origin = parseDeployment(stringify({ origins: { eu: written } }), folder.path("deploy.yml"), options).origins
    .get("eu");
  const state = { now: Date.parse("2030-01-01T00:00:00Z"), logs: [], origin };
  return Object.assign(
    state,
    openCredential(origin, createLog({ write: (line) => state.logs.push(line) }), () => state.now),
  );
}

function kubeconfig(user, cluster = {}) {
  return stringify({
    "current-context": "default",
    contexts: [{ name: "default", context: { cluster: "c", user: "u" } }],
    clusters: [{ name: "c", cluster: { server: url, "certificate-authority-data": btoa(pem.ca), ...cluster } }],
    users: [{ name: "u", user }],
    preferences: {},
  });
}

/** A plugin that notes each run, and prints the file `status`, or fails without it. */
function pluginFolder(exec = {}) {
  const user = { exec: { apiVersion: V1BETA1, command: "./plugin", args: ["get-token"], env: null, ...exec } };
  const folder = folderWith({ "kube/config": kubeconfig(user) });
  const script =
    `cd "${folder.dir}"; echo "$1 $PROFILE $KUBERNETES_EXEC_INFO" >> runs; cat status || { echo "no login" >&2; exit 3; }`;
  folder.write("kube/plugin", `#!/bin/sh\n${script}\n`, 0o700);
  return Object.assign(folder, {
    answer: (status) => folder.write("status", JSON.stringify({ apiVersion: V1BETA1, kind: "ExecCredential", status })),
    runs: () => Deno.readTextFileSync(folder.path("runs")).trim().split("\n"),
  });
}

Deno.test("a token file is read again when it changes, and a bad moment keeps the last token", () => {
  using folder = folderWith({ token: "\ufefffirst\r\n" });
  const handle = open(folder, { url, token_file: "token" });
  const first = handle.current();
  assert.deepEqual(first, { authorization: "Bearer first", tls: {} });
  for (const spoil of [() => {}, () => folder.write("token", ""), () => Deno.removeSync(folder.path("token"))]) {
    spoil();
    handle.now += 1000;
    assert.equal(handle.current(), first);
  }
  assert.equal(handle.logs.length, 1);
  folder.write("token", "second");
  handle.refused();
  assert.equal(handle.current().authorization, "Bearer second");
  assert.equal(handle.current().tls, first.tls);
});

Deno.test("a client certificate changes only once its key has too", () => {
  using folder = folderWith({ cert: pem.cert, key: pem.key, ca: pem.ca });
  const handle = open(folder, { url, cert_file: "cert", key_file: "key", ca_file: "ca", server_name: "kubernetes" });
  const first = handle.current();
  assert.deepEqual(first.tls, { ...pem, servername: "kubernetes" });
  folder.write("cert", renewed.cert);
  handle.now += 1000;
  assert.equal(handle.current(), first);
  folder.write("key", renewed.key);
  handle.now += 1000;
  assert.deepEqual(handle.current().tls, { ...renewed, ca: pem.ca, servername: "kubernetes" });
});

Deno.test("a variable, a pod's service account and an assertion each give their credential", () => {
  using folder = folderWith({ token: "pod", "ca.crt": pem.ca });
  assert.equal(open(folder, { url, token_env: "T" }, { T: "from-env\n" }).current().authorization, "Bearer from-env");
  assert.equal(open(folder, { url, assertion: { audience: "eu" } }).current().authorization, undefined);
  const pod = open(folder, { in_cluster: true }, {
    KUBERNETES_SERVICE_HOST: "fd00::1",
    KUBERNETES_SERVICE_PORT: "6443",
  });
  assert.deepEqual([pod.origin.url, pod.current()], ["https://[fd00::1]:6443", {
    authorization: "Bearer pod",
    tls: { ca: pem.ca },
  }]);
});

Deno.test("a kubeconfig gives the address and its inline data or its files", () => {
  const inline = { "client-certificate-data": btoa(pem.cert), "client-key-data": btoa(pem.key) };
  const byFile = { "certificate-authority-data": undefined, "certificate-authority": "ca", "tls-server-name": "api" };
  using folder = folderWith({
    kind: kubeconfig(inline),
    "sub/config": kubeconfig({ tokenFile: "token" }, byFile),
    "sub/token": "t",
    "sub/ca": pem.ca,
  });
  const kind = open(folder, { kubeconfig: "kind", context: "default" });
  assert.deepEqual([kind.origin.url, kind.current().tls], [url, pem]);
  const files = open(folder, { kubeconfig: "sub/config", url: "https://other.example" });
  assert.deepEqual([files.origin.url, files.current()], ["https://other.example", {
    authorization: "Bearer t",
    tls: { ca: pem.ca, servername: "api" },
  }]);
});

Deno.test("what a kubeconfig holds that cannot work is found at load", () => {
  using folder = folderWith();
  const cases = [
    [kubeconfig({ token: "t" }), /context: .*Did you mean "default"/, "defualt"],
    [kubeconfig({ token: "t" }, { "insecure-skip-tls-verify": true }), /always checked/],
    [kubeconfig({ token: "t" }, { "proxy-url": "socks5://proxy.example" }), /proxy-url/],
    [kubeconfig({ token: "t" }, { server: "http://eu.example" }), /allow_http/],
    [kubeconfig({ token: "t" }, { "certificate-authority-data": "DATA+OMITTED!" }), /not base64/],
    [kubeconfig({ "auth-provider": { name: "gcp" } }), /"auth-provider"/],
    [kubeconfig({ "client-certificate-data": btoa(pem.cert) }), /both a client certificate and/],
    [
      kubeconfig({ exec: { apiVersion: V1BETA1, command: "absent-plugin", installHint: "Get it\nhere" } }),
      /cannot be found. Get it here/,
    ],
    ["users:\n- token: hunter2: [", /not valid YAML at line 2$/],
    ["just text", /as a kubeconfig/],
  ];
  for (const [text, message, context] of cases) {
    assert.throws(() => open(folder, { kubeconfig: folder.write("config", text), context }), { message });
  }
});

Deno.test("an exec plugin runs once for many requests, and again before its token expires", async () => {
  using folder = pluginFolder({ env: [{ name: "PROFILE", value: "eu" }], provideClusterInfo: true });
  folder.answer({ token: "first", expirationTimestamp: "2030-01-01T00:14:00Z" });
  const handle = open(folder, { kubeconfig: "kube/config" });
  const [first] = await Promise.all([handle.current(), handle.current(), handle.current()]);
  assert.deepEqual(first, { authorization: "Bearer first", tls: { ca: pem.ca } });
  assert.equal(handle.current(), first);
  assert.equal(folder.runs().length, 1);
  assert.match(folder.runs()[0], /^get-token eu .*"interactive":false,"cluster":\{"server":"https:\/\/eu.example"/);

  folder.answer({ token: "second" });
  handle.now += 13.5 * 60_000;
  assert.equal(handle.current(), first);
  await waitFor(() => handle.current().authorization === "Bearer second");
  assert.equal(handle.current().tls, first.tls);

  folder.answer({ clientCertificateData: pem.cert, clientKeyData: pem.key });
  handle.now += 5000;
  handle.refused();
  assert.deepEqual(await handle.current(), { authorization: undefined, tls: pem });
});

Deno.test("a failing exec plugin says why, is not run for every request, and may recover", async () => {
  using folder = pluginFolder();
  const handle = open(folder, { kubeconfig: "kube/config" });
  for (let i = 0; i < 3; i++) await assert.rejects(handle.current(), /ended with 3: .*no login/s);
  assert.equal(folder.runs().length, 1);
  folder.answer({});
  handle.now += 5000;
  await assert.rejects(handle.current(), /printed no .* ExecCredential/);
  folder.answer({ token: "back" });
  handle.now += 5000;
  assert.equal((await handle.current()).authorization, "Bearer back");
});
