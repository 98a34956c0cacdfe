import assert from "node:assert/strict";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { freePort } from "../../support/free_port.ts";
import { findDenoDir, ROOT, runPostern, runProcess, startProcess } from "../../support/process.ts";
import { succeeded, world } from "./world.ts";

/** A PATH with `postern` and `kubectl` on it, as a user has. */
function installPrograms(bin) {
  const deno = `DENO_DIR='${findDenoDir()}' exec '${Deno.execPath()}' run -A --config '${ROOT}deno.json'`;
  mkdirSync(bin, { recursive: true });
  writeFileSync(join(bin, "postern"), `#!/bin/sh\n${deno} '${ROOT}main.ts' "$@"\n`, { mode: 0o755 });
  symlinkSync(world.tools.kubectl.new, join(bin, "kubectl"));
  return { PATH: `${bin}:${Deno.env.get("PATH")}` };
}

/** Runs `init`, types its three steps into shells exactly as printed, and gives what the last one prints. */
async function followInit(kubeconfig, home) {
  const env = installPrograms(join(home, "bin"));
  const args = ["init", "--from-kubeconfig", kubeconfig, "--dir", "my gateway", "--listen", `127.0.0.1:${freePort()}`];
  const [, apply, serve, use] = succeeded(await runPostern(args, { home, env })).split(/^\d\. .*$/m);
  succeeded(await runProcess("sh", ["-ec", apply], { home, env }));
  await using gateway = startProcess("sh", ["-c", `exec ${serve.trim()}`], {
    home,
    env,
    cwd: join(home, "my gateway"),
  });
  await gateway.printed(/listening on/);
  return succeeded(await runProcess("sh", ["-ec", use], { home, env }));
}

Deno.test("the steps that init prints lead from a kind kubeconfig to a kubectl call", async () => {
  assert.match(await followInit(world.cluster.kubeconfig, join(world.dir, "home-kind")), /^kube-system +Active/m);
});

Deno.test("the steps that init prints lead from a kubeconfig with an exec plugin to a kubectl call", async () => {
  const { direct, kubeconfig } = world.cluster;
  const accounts = "/api/v1/namespaces/default/serviceaccounts";
  await direct("POST", accounts, { metadata: { name: "operator" } });
  await direct("POST", "/apis/rbac.authorization.k8s.io/v1/clusterrolebindings", {
    metadata: { name: "operator" },
    roleRef: { apiGroup: "rbac.authorization.k8s.io", kind: "ClusterRole", name: "cluster-admin" },
    subjects: [{ kind: "ServiceAccount", name: "operator", namespace: "default" }],
  });
  const { token } = (await direct("POST", `${accounts}/operator/token`, { spec: {} })).status;
  const apiVersion = "client.authentication.k8s.io/v1beta1";
  const credential = JSON.stringify({ apiVersion, kind: "ExecCredential", status: { token } });

  const config = JSON.parse(await Deno.readTextFile(kubeconfig));
  config["current-context"] = config.contexts[0].name = "arn:aws:eks:eu-west-1:111122223333:cluster/prod";
  config.users[0].user = { exec: { apiVersion, command: "echo", args: [credential] } };
  const file = join(world.dir, "plugin.kubeconfig");
  writeFileSync(file, JSON.stringify(config));
  assert.match(await followInit(file, join(world.dir, "home-plugin")), /^kube-system +Active/m);
});
