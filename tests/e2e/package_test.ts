import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { request } from "../support/client.ts";
import { followConsoleLink, pasteGuide, READY } from "../support/demo.ts";
import { routeOf } from "../support/kubeconfig.ts";
import { ONE_CLUSTER } from "../support/one_cluster.ts";
import { ROOT, runProcess, startProcess } from "../support/process.ts";
import { createSite } from "../support/site.ts";

let scratch, checkout, version;

/** With the caller's own settings, since npm needs its registry. */
async function tool(cwd, command, ...args) {
  return (await promisify(execFile)(command, args, { cwd, maxBuffer: 1 << 26 })).stdout;
}

Deno.test.beforeAll(async () => {
  scratch = await Deno.makeTempDir({ prefix: "postern-package-" });
  checkout = join(scratch, "checkout");
  const files = (await tool(ROOT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard")).split("\0");
  for (const file of files) if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(checkout, file));
  await tool(checkout, "git", "init", "-q");
  await tool(checkout, "git", "add", ".");
  await tool(checkout, "git", "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-qm", "test");
  version = JSON.parse(await Deno.readTextFile(join(ROOT, "deno.json"))).version;
});

Deno.test.afterAll(() => Deno.remove(scratch, { recursive: true }));

async function install(source, ...flags) {
  const folder = await Deno.makeTempDir({ dir: scratch });
  await tool(folder, "npm", "install", "--prefix", folder, "--no-audit", "--no-fund", ...flags, source);
  return join(folder, flags.includes("--global") ? "bin" : "node_modules/.bin", "postern");
}

/** Each child has an empty home, and so no Deno cache to fall back on. */
async function checkInstalled(postern) {
  assert.equal((await runProcess(postern, ["--version"])).stdout, `${version}\n`);
  assert.equal((await runProcess(postern, ["no-such-command"])).code, 2);

  const demo = startProcess(postern, ["demo", "--listen", "127.0.0.1:0"]);
  try {
    await demo.printed(READY);
    await pasteGuide(demo.stdout);
    await followConsoleLink(demo);
  } finally {
    await demo.stop();
  }
  assert.equal((await demo.exited).code, 0);

  const admin = "---\n{ kind: user, version: v2, metadata: { name: root }, spec: { roles: [editor] } }\n";
  await using site = await createSite({ policies: ONE_CLUSTER + admin });
  const run = (args, env) => runProcess(postern, args, { cwd: site.dir, env });
  const server = startProcess(postern, ["serve"], { cwd: site.dir });
  try {
    const [, url] = await server.printed(/^postern listening on (\S+)$/m);
    const tokenOf = async (user) => (await run(["token", "--user", user])).stdout.trim();
    const ca = await Deno.readTextFile(join(site.dir, "data/ca.pem"));
    assert.equal((await request(url, "GET", `${routeOf("eu")}/api`, { ca, token: await tokenOf("ana") })).status, 200);

    // An upload is checked in a Worker, which must find its script in the bundle.
    const env = { POSTERN_SERVER: url, POSTERN_CA_FILE: "data/ca.pem", POSTERN_TOKEN: await tokenOf("root") };
    const pushed = await run(["bundle", "push", "policies", "--dry-run"], env);
    assert.equal(pushed.code, 0, pushed.stderr);
  } finally {
    await server.stop();
  }
  assert.equal((await server.exited).code, 0);
}

Deno.test("the tarball of `deno task package` installs, and its demo and gateway work", async () => {
  await tool(checkout, Deno.execPath(), "task", "package");
  assert.equal(await tool(checkout, "git", "status", "--short"), "");
  assert.equal(await tool(checkout, Deno.execPath(), "task", "--quiet", "postern", "--version"), `${version}\n`);
  const tarball = join(checkout, `postern-${version}.tgz`);
  assert.doesNotMatch(await tool(checkout, "tar", "-tzf", tarball), /\.tsx?$|\.postern/m);
  await checkInstalled(await install(tarball, "--global"));
});

Deno.test("a git URL installs, and its demo and gateway work", async () => {
  await checkInstalled(await install(`git+${pathToFileURL(checkout)}`));
});
