import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { openStore } from "../../src/store/store.ts";
import { request } from "../support/client.ts";
import { spawnGateway, startGateway } from "../support/gateway.ts";
import { ONE_CLUSTER } from "../support/one_cluster.ts";
import { findDenoDir, ROOT, runPostern, startProcess } from "../support/process.ts";
import { createSite } from "../support/site.ts";
import { waitFor } from "../support/wait.ts";

const FAILING_TEST = `
kind: policy_test
version: v1
metadata: { name: wrong }
spec: { cases: [{ name: holds nothing, user: ana, expect: { roles: [] } }] }
`;

Deno.test("SIGHUP loads a changed folder but not a broken one, and SIGTERM ends streams and keeps their audit", async () => {
  await using site = await createSite({ policies: ONE_CLUSTER });
  await using gateway = await spawnGateway({ site });
  const { process } = gateway;
  const token = await gateway.issuer.token({ sub: "ana", groups: "all" });
  const labels = async () => (await gateway.request("GET", "/v1/clusters", { token })).json.items[0].labels;

  await site.write("policies/policies.yaml", ONE_CLUSTER.replace("name: eu", "name: eu, labels: { new: one }"));
  process.kill("SIGHUP");
  await waitFor(async () => (await labels()).new);
  await site.write("policies/policies.yaml", ONE_CLUSTER.replace("kubernetes_groups", "kubernetes_grups"));
  process.kill("SIGHUP");
  await process.printed(/Cannot reload.*kubernetes_grups/, "stderr");
  assert.deepEqual(await labels(), { new: "one" });

  let finishSlow;
  site.origin.handler = ({ url }, response) => {
    if (url.includes("watch")) response.writeHead(200, { "Content-Type": "application/json" }).write("{}\n");
    else finishSlow = () => response.end("finished");
  };
  const watching = (h2) => gateway.open("GET", `${gateway.route("eu")}/api/v1/pods?watch=1`, { token, h2 });
  const watches = await Promise.all([watching(false), watching(true)]);
  const slow = gateway.kube("eu", "GET /api/v1/nodes/slow", { token });
  await waitFor(() => finishSlow);
  process.kill("SIGTERM");
  await Promise.all(watches.map((watch) => watch.closed));
  finishSlow();
  assert.equal((await slow).text, "finished");
  const { code, stdout, stderr } = await process.exited;
  assert.deepEqual([code, stdout], [0, `postern listening on ${gateway.url}\n`]);
  assert.doesNotMatch(stderr, /not handled/);

  await using store = await openStore({ dataDir: join(site.dir, "data"), background: false });
  assert.equal((await store.audit.query({ event: "kube.request" })).items.length, 3);
});

Deno.test("a start that fails says why, and leaves nothing behind", async () => {
  using taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const address = `127.0.0.1:${taken.addr.port}`;
  for (
    const [options, message] of [
      [{ deploy: { listen: address } }, /Cannot listen on 127.0.0.1:\d+: the port is in use.*"listen"/],
      [{ deploy: { metrics_listen: address } }, /the port is in use.*"metrics_listen"/],
      [{ deploy: { data_dir: "keys.json" } }, /Cannot keep certificates in data_dir .*keys.json/],
      [
        { deploy: { origins: { ue: { url: "http://127.0.0.1:1", token_file: "origin.token" } } } },
        /:\d+: .*origin "eu"/,
      ],
      [{ policies: ONE_CLUSTER.replace("verbs", "verb") }, /policies.yaml:9: .*verb.*Did you mean "verbs"/],
      [{ policies: `${ONE_CLUSTER}---\n${FAILING_TEST}` }, /fail their tests\n +policies.yaml:\d+: "holds nothing"/],
    ]
  ) await assert.rejects(startGateway({ policies: ONE_CLUSTER, ...options }), message);

  await using site = await createSite({ policies: ONE_CLUSTER, deploy: { listen: address } });
  const { code, stdout, stderr } = await runPostern(["serve", "--config", site.configFile]);
  assert.deepEqual([code, stdout], [1, ""]);
  assert.match(stderr, /^ERROR: Cannot listen on [^\n]*\n$/);
});

Deno.test("postern token works before the first start and beside a running gateway, and is audited", async () => {
  await using site = await createSite({ policies: ONE_CLUSTER });
  const token = (...args) => runPostern(["token", "--config", site.configFile, ...args]);
  const early = await token("--user", "ana", "--ttl", "100h");
  assert.match(early.stderr, /max_session_ttl will end this token after/);
  await using gateway = await startGateway({ site });
  const [pinned, noUser, noCluster, badTtl] = await Promise.all([
    token("--user", "ana", "--cluster", "eu"),
    token("--user", "anna"),
    token("--user", "ana", "--cluster", "mars"),
    token("--user", "ana", "--ttl", "400d"),
  ]);
  assert.equal((await gateway.request("GET", "/v1/whoami", { token: early.stdout.trim() })).json.user, "ana");
  assert.equal((await gateway.request("GET", "/api", { token: pinned.stdout.trim() })).status, 200);
  assert.deepEqual([noUser.code, noCluster.code, badTtl.code], [1, 1, 2]);
  assert.match(noUser.stderr, /no user "anna". Did you mean "ana"/);
  assert.match(noCluster.stderr, /no kube_cluster "mars"/);
  assert.equal((await gateway.context.store.audit.query({ event: "token.create" })).items.length, 2);
});

Deno.test("the start task serves the top-level deploy.yml with its own permissions", async () => {
  const clone = await Deno.makeTempDir();
  cpSync(join(ROOT, "policies"), join(clone, "policies"), { recursive: true });
  const config = await Deno.readTextFile(join(ROOT, "deploy.yml"));
  await Deno.writeTextFile(join(clone, "deploy.yml"), config.replace(":8443", ":0"));
  const { tasks } = JSON.parse(await Deno.readTextFile(join(ROOT, "deno.json")));
  assert.doesNotMatch(tasks.start, / -A|allow-(all|run|ffi)/);
  const args = tasks.start.split(" ").slice(1).map((word) => word === "main.ts" ? join(ROOT, word) : word);
  await using process = startProcess(Deno.execPath(), args, { cwd: clone, env: { DENO_DIR: findDenoDir() } });

  const [, url] = await process.printed(/^postern listening on (\S+)$/m);
  const ca = await Deno.readTextFile(join(clone, ".postern/ca.pem"));
  const token = (await runPostern(["token", "--user", "sample-admin"], { cwd: clone })).stdout.trim();
  const upload = { token, ca, body: ONE_CLUSTER.replace("name: eu", "name: prod") };
  const headers = { "Content-Type": "application/yaml" };
  const checked = await request(url, "POST", "/v1/admin/bundles?dry_run=true&force=true", { ...upload, headers });
  assert.equal(checked.status, 200, checked.text);
  const { code, stderr } = await process.stop("SIGINT");
  assert.equal(code, 0);
  assert.doesNotMatch(stderr, /"level":"(warn|error)"/);
  await Deno.remove(clone, { recursive: true });
});

Deno.test("on Deno Deploy, no arguments serve, and a store that is not attached stops the start", async () => {
  await using site = await createSite({ policies: ONE_CLUSTER, listener: "auto" });
  const { code, stderr } = await runPostern([], {
    cwd: site.dir,
    env: { DENO_DEPLOY: "true", DENO_KV_DB_MODE: "memory" },
  });
  assert.equal(code, 1);
  assert.match(stderr, /deno deploy database assign/);
});
