#!/usr/bin/env node
// The installed `postern` command. Node only finds the Deno that npm installed beside it, and hands over.
import { spawn } from "node:child_process";
import { createRequire } from "node:module";
import { constants } from "node:os";
import process from "node:process";
import { fileURLToPath } from "node:url";

/**
 * Deno is an optional dependency only because `deno task` would otherwise download it and run it in its own place.
 * This finds it where npm ran no install scripts too.
 */
function findDeno() {
  try {
    return createRequire(import.meta.url)("deno/install_api.cjs").runInstall();
  } catch (error) {
    console.error(`ERROR: Cannot find Deno: ${error.message.split("\n")[0]}. Install again with --include=optional`);
    process.exit(1);
  }
}

const deno = findDeno();
const main = fileURLToPath(new URL("../../dist/bundle/main.js", import.meta.url));
const flags = ["--quiet", "--no-config", "--no-lock", "--unstable-kv", "--unstable-no-legacy-abort", "-A"];
const args = ["run", ...flags, main, ...process.argv.slice(2)];
// With V8's default young generation, spent network buffers take 100 MB more before they are collected.
const env = { DENO_NO_UPDATE_CHECK: "1", DENO_V8_FLAGS: "--max-semi-space-size=8", ...process.env };

const child = spawn(deno, args, { stdio: "inherit", env });
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => child.kill(signal));
child.on("error", (error) => {
  console.error(`ERROR: Cannot start ${deno}: ${error.message}`);
  process.exit(1);
});
child.on("exit", (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
