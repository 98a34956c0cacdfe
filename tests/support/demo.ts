import assert from "node:assert/strict";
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
