import { existsSync } from "node:fs";
import { delimiter, dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { formatKubeconfig, type KubeconfigData, type Program } from "../../config/build_kubeconfig.ts";
import { holdsOnlyOurs, type Merged, mergeKubeconfig, type MergeOptions } from "../../config/merge_kubeconfig.ts";
import { readSmallFile } from "../../config/small_file.ts";
import { CliError } from "../errors.ts";
import { note } from "../output.ts";

/** How kubectl runs this very program, which need not be on PATH. */
export function credentialProgram(server: string, command?: string): Program {
  const args = ["credential", "--server", server];
  if (command !== undefined) return { command, args };
  const script = Deno.mainModule.startsWith("file:") ? fileURLToPath(Deno.mainModule) : Deno.mainModule;
  const home = Deno.env.get("POSTERN_HOME");
  return {
    command: Deno.execPath(),
    args: Deno.build.standalone ? args : ["run", "--quiet", "-A", script, ...args],
    env: [
      // Deno would otherwise read every module of the program first, which triples the time to start.
      { name: "DENO_UNSTABLE_LAZY_DYNAMIC_IMPORTS", value: "1" },
      ...home ? [{ name: "POSTERN_HOME", value: resolve(home) }] : [],
    ],
  };
}

export function warnOfPlainHttp({ clusters }: KubeconfigData): void {
  if (clusters.some(({ cluster }) => cluster.server.startsWith("http:"))) {
    note("WARNING: kubectl sends no credentials over plain http. The gateway needs TLS, or an https public_url.");
  }
}

/** Merges into the file that kubectl itself would change: the first of `KUBECONFIG` that exists. */
export function mergeIntoUserKubeconfig(
  data: KubeconfigData,
  options: Omit<MergeOptions, "others">,
): Merged & { path: string } {
  const listed = (Deno.env.get("KUBECONFIG") ?? "").split(delimiter).filter((path) => path !== "");
  const [path = listed[0] ?? defaultPath(), ...others] = listed.filter((path) => existsSync(path));
  try {
    const merged = mergeKubeconfig(readIfPresent(path), data, { ...options, others: others.map(readIfPresent) });
    replace(path, merged.text, data);
    return { ...merged, path };
  } catch (error) {
    const files = [path, ...others].join(" or ");
    throw new CliError(
      `Cannot add to ${files}, and changed nothing: ${
        (error as Error).message
      }. "postern kubeconfig --output FILE" writes a file of its own`,
    );
  }
}

export function writeKubeconfig(path: string, data: KubeconfigData): void {
  if (!holdsOnlyOurs(readIfPresent(path), data)) {
    throw new CliError(
      `${path} holds other things, which would be lost. To add to it, run with KUBECONFIG=${path} and --merge`,
    );
  }
  replace(path, formatKubeconfig(data), data);
}

function defaultPath(): string {
  const home = Deno.env.get("HOME") || Deno.env.get("USERPROFILE");
  if (!home) throw new CliError("Cannot find your kubeconfig: set KUBECONFIG or HOME");
  return join(home, ".kube", "config");
}

function readIfPresent(path: string): string {
  return existsSync(path) ? readSmallFile(path) : "";
}

/** In one step, so that a full disk or a crash leaves the old file; through a link, so that the link stays. */
function replace(path: string, text: string, { users: [{ user }] }: KubeconfigData): void {
  const keptMode = existsSync(path) && user.token === undefined ? Deno.statSync(path).mode : null;
  const target = existsSync(path) ? Deno.realPathSync(path) : path;
  const draft = `${target}.${Deno.pid}.tmp`;
  Deno.mkdirSync(dirname(target), { recursive: true, mode: 0o700 });
  try {
    Deno.writeTextFileSync(draft, text, { mode: 0o600 });
    if (keptMode !== null) Deno.chmodSync(draft, keptMode & 0o777);
    Deno.renameSync(draft, target);
  } finally {
    if (existsSync(draft)) Deno.removeSync(draft);
  }
}
