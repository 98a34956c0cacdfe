import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { kubectlTest, runKubectl, runPostern, startKubectl, startPostern } from "../support/process.ts";
import { followConsoleLink, pasteGuide, READY } from "../support/demo.ts";
import { waitFor } from "../support/wait.ts";

let parent, folder, demo;

Deno.test.beforeAll(async () => {
  parent = await Deno.makeTempDir();
  folder = join(parent, "it's a demo");
  demo = startPostern(["demo", "--listen", "127.0.0.1:0", "--data-dir", folder]);
  await demo.printed(READY);
});

Deno.test.afterAll(async () => {
  await demo.stop();
  await Deno.remove(parent, { recursive: true });
});

const as = (user) => ({ kubeconfig: join(folder, user, "kubeconfig") });

kubectlTest("the demo's lines work when pasted: allowed, refused, requested, approved, allowed", async () => {
  await pasteGuide(demo.stdout);
});

Deno.test("a console link that the demo prints signs its user in, and is then replaced", async () => {
  await followConsoleLink(demo);
});

kubectlTest("the stand-in clusters answer get, describe, logs, auth and exec", async () => {
  for (
    const [command, expected] of [
      ["get namespaces", /NAME +STATUS +AGE\nbilling +Active/],
      ["get pods -l app=api --show-labels", /api-1 +1\/1 +Running +0 .*app=api\n$/],
      ["get secret database -o jsonpath={.data.password}", new RegExp(`^${btoa("only a sample")}$`)],
      ["describe pod api-0", /stand-in made by postern demo[^]*Image: +example.com\/api[^]*Events: +<none>/],
      ["describe namespace payments", /No resource quota/],
      ["describe secret database", /password: +13 bytes/],
      ["logs api-0", /api-0 started in the stand-in cluster staging/],
      ["auth whoami", /Username +sample-admin\nGroups +\[postern:admin system:authenticated\]/],
      ["auth can-i delete pods", /^yes/],
    ]
  ) {
    const { stdout, stderr } = await runKubectl(command.split(" "), as("sample-admin"));
    assert.equal(stderr, "", command);
    assert.match(stdout, expected);
  }
  const stdin = "whoami\necho two words\nexit 3\n";
  const shell = await runKubectl(["exec", "-i", "api-0", "--", "sh"], { ...as("sample-admin"), stdin });
  assert.deepEqual([shell.stdout, shell.code], ["sample-admin\ntwo words\n", 3]);
  assert.match((await runKubectl(["auth", "can-i", "get", "secrets"], as("sample-on-call"))).stdout, /^no/);
});

kubectlTest("a watch in the demo shows a pod's replacement, and only within the team's namespace", async () => {
  await using watch = startKubectl(["get", "pods", "-A", "--watch", "--output-watch-events"], as("sample-developer"));
  await watch.printed(/worker-0/);
  for (const [namespace, pod] of [["billing", "ledger-0"], ["payments", "api-1"]]) {
    assert.equal((await runKubectl(["delete", "pod", "-n", namespace, pod], as("sample-admin"))).code, 0);
  }
  await watch.printed(/DELETED +payments +api-1.*\nADDED +payments +api-1/);
  assert.doesNotMatch(watch.stdout, /billing/);
});

Deno.test("the demo takes another port when its own is taken, and removes its temporary folder", async () => {
  let holder;
  try {
    holder = Deno.listen({ hostname: "127.0.0.1", port: 8443 });
  } catch (error) {
    assert.ok(error instanceof Deno.errors.AddrInUse);
  }
  await using second = startPostern(["demo"]);
  const [, port] = await second.printed(/^postern listening on https:\/\/127.0.0.1:(\d+)$/m);
  if (holder) assert.notEqual(port, "8443");
  holder?.close();
  const [, policies] = await second.printed(/The policies are in (.*)\. Ctrl-C/);
  assert.ok(existsSync(policies));
  assert.equal((await second.stop("SIGINT")).code, 0);
  await waitFor(() => !existsSync(join(policies, "..")));
});

Deno.test("the demo refuses a folder that belongs to a real deployment", async () => {
  await Deno.writeTextFile(join(parent, "deploy.yml"), "site: real\n");
  const { code, stderr } = await runPostern(["demo", "--data-dir", parent]);
  assert.equal(code, 1);
  assert.match(stderr, /already has deploy.yml/);
  assert.equal(await Deno.readTextFile(join(parent, "deploy.yml")), "site: real\n");
});
