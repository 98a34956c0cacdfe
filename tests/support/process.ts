import { spawn, spawnSync } from "node:child_process";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { waitFor } from "./wait.ts";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));
/** Those of `deno task start`, so that a gateway under test has the memory of a deployed one. */
export const V8_FLAGS = Deno.readTextFileSync(join(ROOT, "deno.json")).match(/"start": .*--v8-flags=(\S+)/)[1];
const TIME_LIMIT = 120_000;

// Children get a home of their own, so they must be told where Deno's cache is.
let denoDir = Deno.env.get("DENO_DIR");
export function findDenoDir() {
  return denoDir ??= JSON.parse(spawnSync(Deno.execPath(), ["info", "--json"], { encoding: "utf8" }).stdout).denoDir;
}

/**
 * Starts a program with an empty home and none of the caller's settings. Options: `env`, `cwd`, `stdin`, `home`.
 * `stdout` and `stderr` grow as it runs, and `exited` resolves to `{code, signal, stdout, stderr}`.
 */
export function startProcess(command, args, { env, cwd, stdin, home } = {}) {
  const ownHome = home ? undefined : Deno.makeTempDirSync({ prefix: "postern-home-" });
  const child = spawn(command, args, {
    cwd: cwd ?? home ?? ownHome,
    env: { PATH: Deno.env.get("PATH"), HOME: home ?? ownHome, NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1", ...env },
  });
  const running = {
    pid: child.pid,
    stdout: "",
    stderr: "",
    hasExited: false,
    // In Deno, `child.kill` sends only its first signal.
    kill: (signal = "SIGTERM") => running.hasExited || send(child.pid, signal),
    /** Resolves to the match, and throws if the program exits without printing it. */
    printed: (pattern, stream = "stdout") =>
      waitFor(
        () => {
          const match = running[stream].match(pattern);
          if (!match && running.hasExited) throw new Error(`Exited without printing ${pattern}:\n${running.stderr}`);
          return match;
        },
        `${command} to print ${pattern}`,
        TIME_LIMIT,
      ),
    async stop(signal = "SIGTERM") {
      running.kill(signal);
      return await running.exited;
    },
    [Symbol.asyncDispose]: () => running.stop("SIGKILL"),
  };
  child.stdout.setEncoding("utf8").on("data", (text) => running.stdout += text);
  child.stderr.setEncoding("utf8").on("data", (text) => running.stderr += text);
  child.stdin.on("error", () => {}).end(stdin);
  running.exited = new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code, signal) => {
      running.hasExited = true;
      if (ownHome) Deno.removeSync(ownHome, { recursive: true });
      resolve({ code, signal, stdout: running.stdout, stderr: running.stderr });
    });
  });
  return running;
}

function send(pid, signal) {
  try {
    Deno.kill(pid, signal);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

async function finish(running) {
  const timer = setTimeout(() => running.kill("SIGKILL"), TIME_LIMIT);
  return await running.exited.finally(() => clearTimeout(timer));
}

export function runProcess(command, args, options) {
  return finish(startProcess(command, args, options));
}

/** `options.flags` are Deno's own. */
export function startPostern(args, options = {}) {
  const deno = ["run", "-A", ...options.flags ?? [], "--config", join(ROOT, "deno.json"), join(ROOT, "main.ts")];
  const env = { DENO_DIR: findDenoDir(), DENO_V8_FLAGS: V8_FLAGS, ...options.env };
  return startProcess(Deno.execPath(), [...deno, ...args], { ...options, env });
}

export function runPostern(args, options) {
  return finish(startPostern(args, options));
}

/** The discovery cache is cold unless `home` is given. */
export function startKubectl(args, { kubeconfig, ...options } = {}) {
  const env = { DENO_DIR: findDenoDir(), ...(kubeconfig && { KUBECONFIG: kubeconfig }), ...options.env };
  return startProcess("kubectl", args, { ...options, env });
}

export function runKubectl(args, options) {
  return finish(startKubectl(args, options));
}

function isOnPath(program) {
  return (Deno.env.get("PATH") ?? "").split(":").some((folder) => {
    try {
      return Deno.statSync(join(folder, program)).isFile;
    } catch {
      return false;
    }
  });
}

/** A test that is skipped where there is no kubectl, but never in CI. */
export function kubectlTest(name, fn) {
  Deno.test({ name, fn, ignore: !Deno.env.get("CI") && !isOnPath("kubectl") });
}
