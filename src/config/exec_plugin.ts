import { execFile } from "node:child_process";
import { delimiter, isAbsolute, join } from "node:path";
import process from "node:process";
import { z } from "zod";
import type { Material } from "./credential_material.ts";
import type { ExecPlugin } from "./deployment.ts";

export interface PluginResult extends Material {
  /** Absent: good until an origin refuses it. */
  readonly expires?: number;
}

const TIMEOUT = 30_000;
const text = z.string().nullish().transform((value) => value || undefined);
const outputSchema = z.object({
  apiVersion: z.string(),
  status: z.object({
    token: text,
    clientCertificateData: text,
    clientKeyData: text,
    expirationTimestamp: z.iso.datetime({ offset: true }).nullish(),
  }),
});

/** Runs a kubeconfig's credential plugin as kubectl does when it has no terminal. */
export async function runExecPlugin(plugin: ExecPlugin): Promise<PluginResult> {
  const output = outputSchema.safeParse(parseJson(await run(plugin))).data;
  const { token, clientCertificateData: cert, clientKeyData: key, expirationTimestamp } = output?.status ?? {};
  if (output?.apiVersion !== plugin.apiVersion || !(token || cert)) {
    throw new Error(
      `Cannot use ${plugin.command}: it printed no ${plugin.apiVersion} ExecCredential with a token or certificate`,
    );
  }
  return { token, cert, key, expires: expirationTimestamp ? Date.parse(expirationTimestamp) : undefined };
}

/** Whether the plugin's program is there to be run. */
export function isInstalled({ command, env }: ExecPlugin, path: string | undefined): boolean {
  const folders = (env.PATH ?? path ?? "").split(delimiter);
  const places = isAbsolute(command) ? [command] : folders.map((folder) => join(folder, command));
  return places.flatMap((place) => [place, `${place}.exe`]).some((place) => {
    try {
      return Deno.statSync(place).isFile;
    } catch (error) {
      // Without the permission to look, running it will tell.
      return error instanceof Deno.errors.NotCapable;
    }
  });
}

function run({ apiVersion, command, args, env, cluster }: ExecPlugin): Promise<string> {
  const info = JSON.stringify({ apiVersion, kind: "ExecCredential", spec: { interactive: false, cluster } });
  const options = {
    env: { ...process.env, ...env, KUBERNETES_EXEC_INFO: info },
    timeout: TIMEOUT,
    killSignal: "SIGKILL",
    maxBuffer: 1024 * 1024,
  } as const;
  return new Promise((resolve, reject) => {
    const child = execFile(command, args, options, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      // The error's own message repeats the arguments, which may hold a secret.
      const ending = error.killed ? "it took too long" : `it ended with ${error.code ?? error.signal}`;
      reject(new Error(`Cannot run ${command}: ${ending}${stderr ? `: ${stderr.trim().slice(-500)}` : ""}`));
    });
    child.stdin?.end();
  });
}

function parseJson(source: string): unknown {
  try {
    return JSON.parse(source);
  } catch {
    return undefined;
  }
}
