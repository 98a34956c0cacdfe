import assert from "node:assert/strict";
import { existsSync, mkdirSync, mkdtempDisposableSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { stringify } from "yaml";
import { newCertificate } from "../../../tests/support/certificates.ts";
import { runPostern } from "../../../tests/support/process.ts";
import { loadDeployment } from "../../config/load_deployment.ts";

const { ca, cert, key } = await newCertificate();
const EKS = "arn:aws:eks:eu-west-1:111122223333:cluster/prod";
const GKE = "gke_shop-1234_europe-west4_web";
const plugin = (command, more) => ({ exec: { apiVersion: "client.authentication.k8s.io/v1beta1", command, ...more } });
const USERS = {
  "kind-dev": { "client-certificate-data": btoa(cert), "client-key-data": btoa(key) },
  default: { "client-certificate": "client.crt", "client-key": "client.key" },
  [EKS]: plugin("aws", { args: ["eks", "get-token", "--cluster-name", "prod"], env: null }),
  [GKE]: plugin("gke-gcloud-auth-plugin", { installHint: "Install it with gcloud", provideClusterInfo: true }),
  "Ana's lab": { token: "classified" },
};

/** A folder with a kubeconfig of all five contexts, and `init` to run there. */
function workplace(current = "kind-dev") {
  const folder = mkdtempDisposableSync(join(tmpdir(), "postern-init-"));
  const path = (...names) => join(folder.path, ...names);
  const names = Object.keys(USERS);
  const cluster = (index) => ({ server: `https://127.0.0.1:${6440 + index}`, "certificate-authority-data": btoa(ca) });
  writeFileSync(path("client.crt"), cert);
  writeFileSync(path("client.key"), key);
  writeFileSync(
    path("kubeconfig"),
    stringify({
      "current-context": current,
      clusters: names.map((name, index) => ({ name, cluster: cluster(index) })),
      users: names.map((name) => ({ name, user: USERS[name] })),
      contexts: names.map((name) => ({ name, context: { cluster: name, user: name } })),
    }),
  );
  const postern = (...args) => runPostern(args, { cwd: folder.path, env: { PATH: path("bin") } });
  const init = (...args) => postern("init", "--from-kubeconfig", "kubeconfig", ...args);
  return { path, postern, init, [Symbol.dispose]: () => folder.remove() };
}

Deno.test("init writes a deployment that loads and policies whose tests pass, for every form of context", async () => {
  using here = workplace();
  mkdirSync(here.path("bin"));
  for (const name of ["aws", "gke-gcloud-auth-plugin"]) writeFileSync(here.path("bin", name), "", { mode: 0o755 });
  const { code, stdout, stderr } = await here.init("--all-contexts", "--dir", "new/gateway");
  assert.deepEqual({ code, stderr }, { code: 0, stderr: "" });
  assert.match(stdout, /--context='Ana'\\''s lab' apply -f rbac.yaml/);

  const { origins } = await loadDeployment(here.path("new/gateway/deploy.yml"), { env: { PATH: here.path("bin") } });
  assert.deepEqual([...origins.values()].map(({ name, url, credential }) => [name, url, Object.keys(credential)]), [
    ["kind-dev", "https://127.0.0.1:6440", ["cert", "key"]],
    ["default", "https://127.0.0.1:6441", ["cert", "key"]],
    ["prod", "https://127.0.0.1:6442", ["exec"]],
    ["web", "https://127.0.0.1:6443", ["exec"]],
    ["Ana-s-lab", "https://127.0.0.1:6444", ["token"]],
  ]);
  const written = readdirSync(here.path("new"), { recursive: true }).filter((name) => /\.ya?ml$/.test(name));
  const text = written.map((name) => readFileSync(here.path("new", name), "utf8")).join("") + stdout;
  assert.equal(written.length, 6);
  for (const secret of ["classified", key.split("\n")[1], btoa(key)]) assert.ok(!text.includes(secret));
  assert.match((await here.postern("policy", "test", "new/gateway/policies")).stdout, /^4 passed, 0 failed$/m);
});

Deno.test("init takes the current context, and warns when its plugin is not installed", async () => {
  using here = workplace(GKE);
  const { code, stderr } = await here.init();
  assert.equal(code, 0);
  assert.match(stderr, /Only the current context/);
  assert.match(stderr, /WARNING[^]*gke-gcloud-auth-plugin.*Install it with gcloud/);
  assert.match(readFileSync(here.path("deploy.yml"), "utf8"), /web:\n +kubeconfig: kubeconfig\n +context: gke_.*\n\n/);
});

Deno.test("init writes nothing beside a file or policies that are there", async () => {
  using here = workplace();
  writeFileSync(here.path("rbac.yaml"), "mine");
  mkdirSync(here.path("policies"));
  const { code, stderr } = await here.init();
  assert.equal(code, 1);
  assert.match(stderr, /rbac.yaml, policies already exist/);
  assert.equal(readFileSync(here.path("rbac.yaml"), "utf8"), "mine");
  assert.deepEqual([existsSync(here.path("deploy.yml")), readdirSync(here.path("policies"))], [false, []]);
});

Deno.test("init names the cause of bad input, and writes nothing", async () => {
  using here = workplace();
  const refusals = [
    [["--context", "kind-dve"], 1, /Did you mean "kind-dev"/],
    [["--from-kubeconfig", "absent"], 1, /absent/],
    [["--dir", "client.crt"], 1, /Cannot write to .*client.crt/],
    [["--listen", "8443"], 2, /host:port/],
  ];
  for (const [args, exitCode, cause] of refusals) {
    const { code, stderr } = await here.init(...args);
    assert.match(stderr, cause);
    assert.equal(code, exitCode);
  }
  assert.deepEqual(readdirSync(here.path()).sort(), ["client.crt", "client.key", "kubeconfig"]);
});
