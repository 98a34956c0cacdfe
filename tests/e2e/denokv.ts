import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { startProcess } from "../support/process.ts";
import { waitFor } from "../support/wait.ts";
import { installIfMissing } from "./kubernetes/tools.ts";

const VERSION = "0.14.0";
const ROOT = join(Deno.env.get("XDG_CACHE_HOME") || join(homedir(), ".cache"), "postern", "denokv");

/** The denokv server, built on first use. That takes cargo, protoc and several minutes. */
export function findDenokv() {
  const program = join(ROOT, "bin", "denokv");
  if (existsSync(program)) return program;
  installIfMissing("protoc", "protobuf-compiler");
  console.error(`Building denokv ${VERSION} into ${ROOT}`);
  const { status, error } = spawnSync(
    "cargo",
    ["install", "denokv", "--version", VERSION, "--locked", "--root", ROOT],
    {
      stdio: "inherit",
      env: { ...Deno.env.toObject(), CARGO_PROFILE_RELEASE_OPT_LEVEL: "1", CARGO_PROFILE_RELEASE_LTO: "off" },
    },
  );
  if (status !== 0) throw new Error("Cannot build denokv: it needs cargo on PATH", { cause: error });
  return program;
}

/** A server on loopback that can be paused, killed and started again at the same address. */
export async function startDenokv() {
  const program = findDenokv();
  const dir = await Deno.makeTempDir({ prefix: "postern-denokv-" });
  const token = crypto.randomUUID();
  let address = "127.0.0.1:0";
  let server;

  /** Another `file` is another store. */
  async function start(file = "kv.sqlite") {
    const args = ["--sqlite-path", join(dir, file), "serve", "--addr", address];
    server = startProcess(program, args, { env: { DENO_KV_ACCESS_TOKEN: token, RUST_LOG: "info" } });
    [, address] = await waitFor(() => {
      if (server.hasExited) throw new Error(`denokv exited:\n${server.stderr}`);
      return (server.stdout + server.stderr).match(/Listening on http:\/\/(127\.0\.0\.1:\d+)/);
    }, "denokv to listen");
  }

  await start();
  return {
    url: `http://${address}`,
    env: { DENO_KV_ACCESS_TOKEN: token },
    start,
    pause: () => server.kill("SIGSTOP"),
    resume: () => server.kill("SIGCONT"),
    kill: () => server.stop("SIGKILL"),
    async [Symbol.asyncDispose]() {
      await server.stop("SIGKILL");
      await Deno.remove(dir, { recursive: true });
    },
  };
}
