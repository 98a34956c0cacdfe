// etcd, a real kube-apiserver and the test kubelet, all on loopback.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Agent, request } from "undici";
import { freePort } from "../../support/free_port.ts";
import { startProcess } from "../../support/process.ts";
import { waitFor } from "../../support/wait.ts";
import { run } from "./tools.ts";

export const ASSERTION_AUDIENCE = "e2e-cluster";
const START_DEADLINE = 120_000;

/** Writes ca.crt, and server and admin certificates with their keys. */
function makeCertificates(dir) {
  const make = (name, subject, ...more) =>
    run(
      dir,
      "openssl",
      ..."req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2".split(" "),
      ...["-subj", subject, "-keyout", `${name}.key`, "-out", `${name}.crt`, ...more],
    );
  const leaf = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=critical,CA:FALSE"];
  make("ca", "/CN=e2e");
  make("server", "/CN=127.0.0.1", ...leaf, "-addext", "subjectAltName=IP:127.0.0.1");
  make("admin", "/O=system:masters/CN=e2e-admin", ...leaf);
}

/** `issuerUrl` is the gateway whose assertions the API server is to accept. Everything ends with `cleanup`. */
export async function startCluster({ tools, dir, issuerUrl, cleanup }) {
  const file = (name) => join(dir, name);
  const read = (name) => readFileSync(file(name), "utf8");
  makeCertificates(dir);

  const [etcdUrl, peerUrl] = [freePort(), freePort()].map((port) => `http://127.0.0.1:${port}`);
  cleanup.use(startProcess(tools.etcd, [
    `--data-dir=${file("etcd")}`,
    `--listen-client-urls=${etcdUrl}`,
    `--advertise-client-urls=${etcdUrl}`,
    `--listen-peer-urls=${peerUrl}`,
    `--initial-advertise-peer-urls=${peerUrl}`,
    `--initial-cluster=default=${peerUrl}`,
  ]));
  const kubelet = cleanup.use(startProcess(tools.kubelet, [
    `--root=${file("pods")}`,
    `--cert=${file("server.crt")}`,
    `--key=${file("server.key")}`,
    `--client-ca=${file("ca.crt")}`,
  ]));
  const kubeletPort = Number((await kubelet.printed(/listening on 127.0.0.1:(\d+)/))[1]);

  writeFileSync(file("authentication.json"), JSON.stringify(authenticationConfig(issuerUrl, read("ca.crt"))));
  const port = freePort();
  const apiServer = cleanup.use(startProcess(tools.apiServer, apiServerFlags(file, etcdUrl, port)));
  const url = `https://127.0.0.1:${port}`;
  const dispatcher = new Agent({ connect: { ca: read("ca.crt"), cert: read("admin.crt"), key: read("admin.key") } });
  cleanup.defer(() => dispatcher.destroy());

  /** Asks the API server itself, as its administrator: to set things up, and to see what really happened. */
  async function direct(method, path, body, type = "application/json") {
    const response = await request(url + path, {
      method,
      dispatcher,
      headers: { "content-type": method === "PATCH" ? "application/merge-patch+json" : type },
      body: body === undefined || body instanceof Uint8Array ? body : JSON.stringify(body),
    });
    const text = await response.body.text();
    if (response.statusCode >= 300) throw new Error(`${method} ${path} gave ${response.statusCode}: ${text}`);
    return text.startsWith("{") ? JSON.parse(text) : text;
  }

  await waitFor(
    () => {
      if (apiServer.hasExited) throw new Error(`kube-apiserver exited:\n${apiServer.stderr.slice(-4000)}`);
      return direct("GET", "/readyz").catch(() => false);
    },
    "kube-apiserver to be ready",
    START_DEADLINE,
  );
  await direct("POST", "/api/v1/nodes", {
    metadata: { name: "node-1" },
    status: {
      addresses: [{ type: "InternalIP", address: "127.0.0.1" }],
      daemonEndpoints: { kubeletEndpoint: { Port: kubeletPort } },
    },
  });
  await aggregateRoles(direct);
  writeFileSync(file("admin.kubeconfig"), JSON.stringify(adminKubeconfig(url, read)));

  return {
    url,
    direct,
    kubeconfig: file("admin.kubeconfig"),
    podFolder: (namespace, name) => join(dir, "pods", namespace, name),
    async openStreams() {
      return Number(await (await request(`https://127.0.0.1:${kubeletPort}/streams`, { dispatcher })).body.text());
    },
  };
}

function apiServerFlags(file, etcdUrl, port) {
  return [
    `--etcd-servers=${etcdUrl}`,
    "--bind-address=127.0.0.1",
    "--advertise-address=127.0.0.1",
    "--endpoint-reconciler-type=none",
    `--secure-port=${port}`,
    `--tls-cert-file=${file("server.crt")}`,
    `--tls-private-key-file=${file("server.key")}`,
    `--client-ca-file=${file("ca.crt")}`,
    `--authentication-config=${file("authentication.json")}`,
    "--authorization-mode=RBAC",
    `--service-account-issuer=https://127.0.0.1:${port}`,
    `--service-account-key-file=${file("server.crt")}`,
    `--service-account-signing-key-file=${file("server.key")}`,
    "--service-cluster-ip-range=10.96.0.0/24",
    `--kubelet-certificate-authority=${file("ca.crt")}`,
    `--kubelet-client-certificate=${file("admin.crt")}`,
    `--kubelet-client-key=${file("admin.key")}`,
    "--kubelet-preferred-address-types=InternalIP",
    // Debian 12's etcd cannot report its progress on demand, and a watch without a resourceVersion would time out.
    "--feature-gates=WatchList=false",
    // No controller runs to make each namespace's default account.
    "--disable-admission-plugins=ServiceAccount",
  ];
}

function authenticationConfig(url, certificateAuthority) {
  return {
    apiVersion: "apiserver.config.k8s.io/v1",
    kind: "AuthenticationConfiguration",
    jwt: [{
      issuer: { url, certificateAuthority, audiences: [ASSERTION_AUDIENCE] },
      claimMappings: { username: { claim: "sub", prefix: "asserted:" }, groups: { claim: "groups", prefix: "" } },
    }],
  };
}

/** Fills the ClusterRoles `view` and `edit`, as the controller manager does in a whole cluster. */
async function aggregateRoles(direct) {
  const roles = "/apis/rbac.authorization.k8s.io/v1/clusterroles";
  const rulesFor = async (name) => (await direct("GET", `${roles}/system:aggregate-to-${name}`)).rules;
  const view = await rulesFor("view");
  await direct("PATCH", `${roles}/view`, { rules: view });
  await direct("PATCH", `${roles}/edit`, { rules: [...view, ...await rulesFor("edit")] });
}

/** In the form that kind writes. */
function adminKubeconfig(server, read) {
  const name = "kind-e2e";
  const user = { "client-certificate-data": btoa(read("admin.crt")), "client-key-data": btoa(read("admin.key")) };
  return {
    apiVersion: "v1",
    kind: "Config",
    clusters: [{ name, cluster: { server, "certificate-authority-data": btoa(read("ca.crt")) } }],
    users: [{ name, user }],
    contexts: [{ name, context: { cluster: name, user: name } }],
    "current-context": name,
  };
}
