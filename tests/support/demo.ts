import assert from "node:assert/strict";
import { join } from "node:path";
import { request } from "./client.ts";
import { findDenoDir, runProcess } from "./process.ts";

/** The last thing that `postern demo` prints. */
export const READY = /Ctrl-C stops the demo/;

/** Runs the commands that the demo printed, as one paste into a shell, and checks that each does what it says. */
export async function pasteGuide(guide) {
  const commands = guide.split("\n").filter((line) => line.startsWith("  ")).join("\n");
  const { stdout } = await runProcess("sh", ["-c", `exec 2>&1\n${commands}`], { env: { DENO_DIR: findDenoDir() } });
  const steps = [
    /NAMESPACE +NAME +READY.*\n(payments .* Running .*\n){3}(?!billing|kube-system)/,
    /Error from server \(Forbidden\): .*kubernetes cluster "staging" not found/,
    /cannot exec resource "pods"/,
    /APPROVED/,
    /\napi-0\n/,
    /kube\.request/,
  ];
  assert.match(stdout, new RegExp(steps.map((step) => step.source).join("[^]*")));
}

/** Signs in to a running demo's console, loads a page with its files, and waits for the next link. */
export async function followConsoleLink(demo) {
  const [, url, link] = /^- sample-admin +(https:[^ ]+?)(\/console\/link\S+)$/m.exec(demo.stdout);
  const ca = await Deno.readTextFile(join(/The policies are in (.*)\. Ctrl-C/.exec(demo.stdout)[1], "../ca.pem"));
  const [cookie] = (await request(url, "GET", link, { ca })).values("set-cookie")[0].split(";");
  const { text } = await request(url, "GET", "/", { ca, headers: { cookie } });
  assert.match(text, /Signed in as <strong>sample-admin/);
  for (const [name, content] of [["console.css", /color-scheme/], ["page.js", /^import .* from "\.\/live\.js";$/m]]) {
    assert.match(
      (await request(url, "GET", new RegExp(`/console/assets/\\w+/${name}`).exec(text)[0], { ca })).text,
      content,
    );
  }
  const [, next] = await demo.printed(/^New console link for sample-admin: https:[^ ]+?(\/console\/link\S+)\n/m);
  assert.deepEqual(
    [(await request(url, "GET", link, { ca })).status, (await request(url, "GET", next, { ca })).status],
    [401, 303],
  );
}
