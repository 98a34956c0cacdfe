import { dirname, resolve } from "node:path";
import { parse } from "yaml";
import { z } from "zod";
import { nearest } from "../policy/nearest.ts";
import type { CredentialSource, ExecPlugin, Secret } from "./deployment.ts";
import { readSmallFile } from "./small_file.ts";

export class KubeconfigError extends Error {
  override readonly name = "KubeconfigError";
}

export interface Kubeconfig {
  /** Absolute. */
  readonly file: string;
  readonly currentContext?: string;
  readonly contexts: readonly string[];
  readonly data: z.output<typeof kubeconfigSchema>;
}

/** How one context reaches its cluster. */
export interface KubeContext {
  readonly context: string;
  readonly url: string;
  /** PEM text. */
  readonly ca?: string;
  readonly serverName?: string;
  /** Postern always checks certificates, so such a context needs a CA from elsewhere. */
  readonly skipsTlsCheck: boolean;
  readonly credential: CredentialSource;
}

// Tools write null, "" and nothing alike for a field that is not set.
const text = z.string().nullish().transform((value) => value || undefined);
const scalar = z.union([z.string(), z.number(), z.boolean()]).transform(String);
const listOf = <Item extends z.ZodType>(item: Item) => z.array(item).nullish().transform((items) => items ?? []);

const clusterSchema = z.looseObject({
  server: text,
  "certificate-authority": text,
  "certificate-authority-data": text,
  "tls-server-name": text,
  "insecure-skip-tls-verify": z.boolean().nullish(),
  extensions: listOf(z.object({ name: text, extension: z.unknown().optional() })),
});
const execSchema = z.object({
  apiVersion: text,
  command: text,
  args: listOf(scalar),
  env: listOf(z.object({ name: z.string(), value: scalar })),
  installHint: text,
  interactiveMode: text,
  provideClusterInfo: z.boolean().nullish(),
});
const userSchema = z.looseObject({
  token: text,
  tokenFile: text,
  "client-certificate": text,
  "client-certificate-data": text,
  "client-key": text,
  "client-key-data": text,
  exec: execSchema.nullish(),
});
const kubeconfigSchema = z.object({
  "current-context": scalar.nullish(),
  contexts: listOf(
    z.object({ name: scalar, context: z.object({ cluster: scalar.nullish(), user: scalar.nullish() }).nullish() }),
  ),
  clusters: listOf(z.object({ name: scalar, cluster: clusterSchema.nullish() })),
  users: listOf(z.object({ name: scalar, user: userSchema.nullish() })),
});

const EXEC_VERSIONS = ["client.authentication.k8s.io/v1", "client.authentication.k8s.io/v1beta1"];
const UNSUPPORTED_IN_USER = ["auth-provider", "username", "password", "as", "as-uid", "as-groups"];

export function readKubeconfig(path: string): Kubeconfig {
  const file = resolve(path);
  const parsed = kubeconfigSchema.safeParse(readYaml(file) ?? {});
  if (!parsed.success) {
    const [{ path, message }] = parsed.error.issues;
    throw new KubeconfigError(
      `Cannot read ${file} as a kubeconfig: ${z.core.toDotPath(path) || "the file"}: ${message}`,
    );
  }
  const { data } = parsed;
  return {
    file,
    data,
    currentContext: data["current-context"] || undefined,
    contexts: data.contexts.map(({ name }) => name),
  };
}

/** The address and credential of a context, by default the current one. Files that it names are relative to it. */
export function resolveContext(
  kubeconfig: Kubeconfig,
  name: string | undefined = kubeconfig.currentContext,
): KubeContext {
  const { file, data, contexts } = kubeconfig;
  if (name === undefined && contexts.length === 1) name = contexts[0];
  const context = data.contexts.find((entry) => entry.name === name)?.context;
  if (name === undefined || !context) throw new KubeconfigError(missingContext(kubeconfig, name));
  try {
    const cluster = data.clusters.find((entry) => entry.name === context.cluster)?.cluster;
    if (!cluster?.server) throw new Error(`its cluster "${context.cluster ?? ""}" is missing or has no server`);
    if (cluster["proxy-url"]) throw new Error("its cluster has a proxy-url, which is not supported");
    const user = data.users.find((entry) => entry.name === context.user);
    if (context.user && !user) throw new Error(`its user "${context.user}" is missing`);
    const authority = secretOf(cluster["certificate-authority-data"], cluster["certificate-authority"], dirname(file));
    const ca = authority && ("text" in authority ? authority.text : readSmallFile(authority.file));
    return {
      context: name,
      url: cluster.server.includes("://") ? cluster.server : `https://${cluster.server}`,
      ca,
      serverName: cluster["tls-server-name"],
      skipsTlsCheck: cluster["insecure-skip-tls-verify"] === true,
      credential: user?.user ? credentialOf(user.user, clusterInfo(cluster, ca), dirname(file)) : {},
    };
  } catch (error) {
    throw new KubeconfigError(`Cannot use context "${name}" of ${file}: ${(error as Error).message}`);
  }
}

function readYaml(file: string): unknown {
  let source: string;
  try {
    source = readSmallFile(file);
  } catch (error) {
    throw new KubeconfigError((error as Error).message);
  }
  try {
    return parse(source, { logLevel: "error", merge: true });
  } catch (error) {
    // The parser's own message quotes the line, which may hold a credential.
    const line = (error as { linePos?: { line: number }[] }).linePos?.[0].line;
    throw new KubeconfigError(`Cannot read ${file}: it is not valid YAML${line ? ` at line ${line}` : ""}`);
  }
}

function missingContext({ file, contexts }: Kubeconfig, name: string | undefined): string {
  if (contexts.length === 0) return `Cannot use ${file}: it has no contexts`;
  const near = name === undefined ? undefined : nearest(name, contexts);
  const hint = near ? `Did you mean "${near}"?` : `Name one of: ${contexts.slice(0, 10).join(", ")}`;
  return `Cannot use ${file}: it has no ${name === undefined ? "current context" : `context "${name}"`}. ${hint}`;
}

function credentialOf(
  user: z.output<typeof userSchema>,
  cluster: ExecPlugin["cluster"],
  folder: string,
): CredentialSource {
  const unsupported = UNSUPPORTED_IN_USER.find((field) => user[field]);
  if (unsupported) {
    throw new Error(
      `its user has "${unsupported}", which is not supported; use a token, a certificate or an exec plugin`,
    );
  }
  const cert = secretOf(user["client-certificate-data"], user["client-certificate"], folder);
  const key = secretOf(user["client-key-data"], user["client-key"], folder);
  if (!cert !== !key) throw new Error("its user needs both a client certificate and a client key");
  const token = user.tokenFile
    ? { file: resolve(folder, user.tokenFile) }
    : user.token
    ? { text: user.token }
    : undefined;
  // As in kubectl, a plugin is not run for a user who has a token.
  const exec = user.exec && !token ? pluginOf(user.exec, cluster, folder) : undefined;
  return { ...token && { token }, ...cert && { cert, key }, ...exec && { exec } };
}

function pluginOf(exec: z.output<typeof execSchema>, cluster: ExecPlugin["cluster"], folder: string): ExecPlugin {
  const { apiVersion = "", command, args, installHint } = exec;
  if (!command) throw new Error("its exec plugin has no command");
  if (!EXEC_VERSIONS.includes(apiVersion)) {
    throw new Error(`its exec plugin has apiVersion "${apiVersion}", not ${EXEC_VERSIONS.join(" or ")}`);
  }
  if (exec.interactiveMode === "Always") throw new Error("its exec plugin needs a terminal, which a server lacks");
  return {
    apiVersion,
    command: /[/\\]/.test(command) ? resolve(folder, command) : command,
    args,
    env: Object.fromEntries(exec.env.map(({ name, value }) => [name, value])),
    cluster: exec.provideClusterInfo ? cluster : undefined,
    installHint,
  };
}

function clusterInfo(cluster: z.output<typeof clusterSchema>, ca: string | undefined): ExecPlugin["cluster"] {
  return {
    server: cluster.server,
    "tls-server-name": cluster["tls-server-name"],
    "certificate-authority-data": ca && new TextEncoder().encode(ca).toBase64(),
    config: cluster.extensions.find(({ name }) => name === "client.authentication.k8s.io/exec")?.extension,
  };
}

function secretOf(base64: string | undefined, path: string | undefined, folder: string): Secret | undefined {
  if (base64 === undefined) return path === undefined ? undefined : { file: resolve(folder, path) };
  try {
    return { text: new TextDecoder().decode(Uint8Array.fromBase64(base64)) };
  } catch {
    throw new Error("one of its -data fields is not base64");
  }
}
