// One cluster and one gateway for all the cases in this folder.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { freePort } from "../../support/free_port.ts";
import { open, request, upgrade } from "../../support/client.ts";
import { routeOf, writeKubeconfig } from "../../support/kubeconfig.ts";
import { runPostern, runProcess, startPostern, startProcess } from "../../support/process.ts";
import { waitFor } from "../../support/wait.ts";
import { ASSERTION_AUDIENCE, startCluster } from "./cluster.ts";
import { addFixtures } from "./objects.ts";
import { prepareTools } from "./tools.ts";

const USERS = ["root", "ana", "ben", "cleo", "leaver"];
const cleanup = new AsyncDisposableStack();

/** Filled by `startWorld`: `tools`, `dir`, `cluster`, `url`, `ca`, `tokens` and `kubeconfigs`. */
export const world = { tokens: {}, kubeconfigs: {} };

export const stopWorld = () => cleanup.disposeAsync();
export const eventually = (condition, what) => waitFor(condition, what, 60_000);

export async function startWorld() {
  const tools = world.tools = prepareTools();
  const dir = world.dir = await Deno.makeTempDir({ prefix: "postern-e2e-" });
  cleanup.defer(() => Deno.remove(dir, { recursive: true }));
  world.url = `https://127.0.0.1:${freePort()}`;
  const cluster = world.cluster = await startCluster({ tools, dir, issuerUrl: world.url, cleanup });
  world.ca = readFileSync(join(dir, "ca.crt"), "utf8");
  await addFixtures(cluster.direct);

  // The gateway has no rights but those of the manifest that `postern init` writes.
  succeeded(await runPostern(["init", "--from-kubeconfig", cluster.kubeconfig, "--dir", "init"], { cwd: dir }));
  const asAdmin = (...args) => runProcess(tools.kubectl.new, ["--kubeconfig", cluster.kubeconfig, ...args]);
  succeeded(await asAdmin("apply", "-f", join(dir, "init/rbac.yaml")));
  writeFileSync(join(dir, "postern.token"), succeeded(await asAdmin("create", "token", "postern", "-n", "postern")));

  writeFileSync(join(dir, "deploy.yml"), JSON.stringify(deployment(cluster.url)));
  await cleanup.use(startPostern(["serve"], { cwd: dir })).printed(/listening on/);
  for (const user of USERS) {
    const token = world.tokens[user] = succeeded(await runPostern(["token", "--user", user], { cwd: dir })).trim();
    const server = world.url + routeOf("real");
    world.kubeconfigs[user] = await writeKubeconfig(dir, { server, caFile: join(dir, "ca.crt"), token });
  }
}

function deployment(url) {
  return {
    listen: new URL(world.url).host,
    tls: { cert_file: "server.crt", key_file: "server.key" },
    policies: fileURLToPath(new URL("policies.yaml", import.meta.url)),
    origins: {
      real: { url, ca_file: "ca.crt", token_file: "postern.token" },
      asserted: { url, ca_file: "ca.crt", assertion: { audience: ASSERTION_AUDIENCE } },
    },
  };
}

/** Gives the stdout of a program that must have succeeded. */
export function succeeded({ code, stdout, stderr }) {
  assert.equal(code, 0, stderr);
  return stdout;
}

export function refused({ code, stderr }, message) {
  assert.match(stderr, message);
  assert.notEqual(code, 0);
}

/** One of the three kubectls as `user`. A command is its words, or a string to split at spaces. */
export function kubectlAs(user, { version = "new", env = {} } = {}) {
  const launch = (how) => (command, stdin) => {
    const words = typeof command === "string" ? command.split(" ") : command;
    const settings = { KUBECONFIG: world.kubeconfigs[user], ...env };
    const cache = `--cache-dir=${join(world.dir, `cache-${version}`)}`;
    return how(world.tools.kubectl[version], [cache, ...words], { env: settings, stdin });
  };
  const run = launch(runProcess);
  return { run, start: launch(startProcess), output: async (...args) => succeeded(await run(...args)) };
}

/** Plain HTTP to the gateway as `user`. A line is `METHOD PATH`; `api` is for Postern's own routes. */
export function httpAs(user, cluster = "real") {
  const send = (how, prefix) => (line, options) => {
    const [method, path] = line.split(" ");
    return how(world.url, method, prefix + path, { ca: world.ca, token: world.tokens[user], ...options });
  };
  const route = routeOf(cluster);
  return {
    request: send(request, route),
    open: send(open, route),
    upgrade: send(upgrade, route),
    api: send(request, ""),
  };
}

let namespaces = 0;

/** A new namespace that the role `web` covers, with config maps to be added behind the gateway's back. */
export async function newNamespace() {
  const name = `shop-${++namespaces}`;
  await world.cluster.direct("POST", "/api/v1/namespaces", { metadata: { name } });
  const configMaps = `/api/v1/namespaces/${name}/configmaps`;
  return {
    name,
    configMaps,
    async add(...objects) {
      for (const object of objects) await world.cluster.direct("POST", configMaps, object);
    },
    stored: async () => namesOf(await world.cluster.direct("GET", configMaps)),
  };
}

export function namesOf(list) {
  return list.items.map((item) => item.metadata.name);
}

export function noStreamIsLeft() {
  return eventually(async () => await world.cluster.openStreams() === 0, "the kubelet's streams to close");
}
