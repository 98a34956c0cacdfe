/** A gateway in a process of its own, and what Linux says that it holds. */

import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { freePort } from "../support/free_port.ts";
import { request } from "../support/client.ts";
import { cluster, oidc, pods, role, textOf } from "../support/documents.ts";
import { spawnGateway } from "../support/gateway.ts";
import { waitFor } from "../support/wait.ts";

const COLLECTOR = fileURLToPath(new URL("collect_on_signal.ts", import.meta.url));
const EVERYTHING = { kind: "*", api_group: "*", namespace: "*", name: "*", verbs: ["*"] };

const reaching = (kubernetes_resources) => ({
  allow: { kubernetes_labels: { "*": "*" }, kubernetes_groups: ["users"], kubernetes_resources },
});

/** `all` is relayed untouched. `most` is filtered, and sees every namespace but `team-9`. */
const ROLES = [
  role("all", reaching([EVERYTHING])),
  role("most", reaching([pods({ namespace: "^team-[0-8]$" })])),
  role("admin", { allow: { rules: [{ resources: ["lock"], verbs: ["*"] }] } }),
  oidc("test", { claim: "groups", value: "^(.*)$", roles: ["$1"] }),
];

/** The cluster `eu` is `rig.origin`, over TLS. Each of `options.origins` is one more cluster. */
export async function startRig(options = {}) {
  const metricsPort = freePort();
  const gateway = await spawnGateway({
    policies: textOf(...ROLES, ...["eu", ...Object.keys(options.origins ?? {})].map((name) => cluster(name))),
    originTls: { h2: true },
    flags: ["--quiet", "--v8-flags=--expose-gc", "--preload", COLLECTOR],
    ...options,
    deploy: { metrics_listen: `127.0.0.1:${metricsPort}`, ...options.deploy },
  });
  const { process } = gateway;
  const megabytes = (field) =>
    parseInt(readFileSync(`/proc/${process.pid}/status`, "utf8").split(`${field}:`)[1]) * 1024 / 1e6;
  const openFiles = () => readdirSync(`/proc/${process.pid}/fd`).length;
  // A run that is cut off at its time limit must not leave the gateway behind.
  addEventListener("unload", () => process.kill("SIGKILL"));
  // The origin would keep every request that it gets.
  const forgetting = setInterval(() => gateway.origin.requests.length = 0, 1000);

  async function metric(name) {
    const { text } = await request(`http://127.0.0.1:${metricsPort}`, "GET", "/metrics");
    return Number(text.split("\n").find((line) => line.startsWith(`${name} `)).split(" ")[1]);
  }

  return {
    ...gateway,
    metric,
    openFiles,
    tokenOf: (sub, role) => gateway.issuer.token({ sub, groups: [role] }),
    resident: () => megabytes("VmRSS"),
    /** The most that was resident since `resetPeak()`. */
    peak: () => megabytes("VmHWM"),
    resetPeak: () => writeFileSync(`/proc/${process.pid}/clear_refs`, "5"),
    /** Megabytes after a full garbage collection. */
    async retained() {
      process.stdout = "";
      process.kill("SIGUSR2");
      const [, heap] = await process.printed(/^collected (\d+)$/m);
      return { heap: heap / 1e6, resident: megabytes("VmRSS") };
    },
    /** Waits until no request and no client is left, and no more than `files` are open. */
    async drained(files) {
      const left = async () => ({
        requests: await metric("postern_kube_requests_in_flight"),
        clients: await metric("postern_connections"),
        files: Math.max(0, openFiles() - files),
      });
      await waitFor(async () => Object.values(await left()).every((count) => count === 0)).catch(async () => {
        assert.fail(`The gateway still holds ${JSON.stringify(await left())}`);
      });
    },
    /** Fails the run if the gateway died, logged an error, or does not stop in good order. */
    async [Symbol.asyncDispose]() {
      clearInterval(forgetting);
      const hadExited = process.hasExited;
      await gateway.stop();
      const { code, signal, stderr } = await process.exited;
      const alarms = stderr.split("\n").filter((line) => line !== "" && !/^\{.*?"level":"(info|warn)"/.test(line));
      assert.ok(!hadExited && code === 0, `The gateway ended with ${signal ?? code}:\n${stderr.slice(-3000)}`);
      assert.ok(alarms.length === 0, `The gateway logged ${alarms.length} errors:\n${alarms.slice(0, 10).join("\n")}`);
    },
  };
}
