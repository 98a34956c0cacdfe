import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { z } from "zod";
import { parseDuration } from "../policy/duration.ts";
import type { Problem } from "../policy/model.ts";
import { formatProblem, type Path } from "../policy/problem.ts";
import { checkDocument } from "../policy/yaml_check.ts";
import { readYaml, type YamlDocument } from "../policy/yaml_source.ts";
import type { Deployment, Integration, Limits } from "./deployment.ts";
import { type DeploymentFile, deploymentSchema } from "./deployment_schema.ts";
import { readIssuers } from "./issuer_settings.ts";
import { readOrigins } from "./origin_settings.ts";
import { assertKeyPair } from "./pem.ts";
import { SettingsReader } from "./settings_reader.ts";
import { readSmallFile } from "./small_file.ts";
import { withoutTrailingSlash } from "./urls.ts";
import { parseAddress, parseSize, parseSubnet } from "./values.ts";

export class DeploymentError extends Error {
  override readonly name = "DeploymentError";
  readonly problems: readonly Problem[];

  constructor(headline: string, problems: readonly Problem[] = []) {
    super([headline, ...problems.map((problem) => `  ${formatProblem(problem)}`)].join("\n"));
    this.problems = problems;
  }
}

export interface LoadOptions {
  /** In place of the process's variables. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** For commands that only open the store: the files and variables that serving needs may be missing. */
  readonly storeOnly?: boolean;
  /** Where `in_cluster` finds the pod's token and CA. */
  readonly serviceAccountDir?: string;
}

const SERVICE_ACCOUNT_DIR = "/var/run/secrets/kubernetes.io/serviceaccount";
const SECTIONS = ["store", "issuers", "origins", "audit", "integrations", "trusted_proxies", "limits"];
const INLINE_SECRET = /^(?:origins|issuers|integrations)\b.+\.(token|client_secret|secret|webhook_url)$/;

/** Throws `DeploymentError`, with every fault found. */
export function loadDeployment(path: string, options: LoadOptions = {}): Promise<Deployment> {
  return Promise.try(() => parseDeployment(readText(path), path, options));
}

/** As `loadDeployment`, for text that stands in for the file at `path`. */
export function parseDeployment(text: string, path: string, options: LoadOptions = {}): Deployment {
  const headline = `Cannot load ${path}`;
  const document = onlyDocument(text, path, headline);
  const { value: written, problems: faults } = checkDocument(
    document,
    z.preprocess(withoutEmptySections, deploymentSchema),
  );
  if (!written || faults.length > 0) throw new DeploymentError(headline, faults.map(withSecretHint));

  const problems: Problem[] = [];
  const reader = new SettingsReader({
    folder: dirname(resolve(path)),
    env: (name) => options.env ? options.env[name] : Deno.env.get(name),
    report(field: Path, message: string): void {
      if (!options.storeOnly || field[0] === "store") problems.push({ ...document.locate(field), message });
    },
  });
  const deployment = assemble(resolve(path), written, reader, options);
  if (problems.length > 0) throw new DeploymentError(headline, problems.sort((a, b) => a.line - b.line));
  return deployment;
}

function readText(path: string): string {
  try {
    return readSmallFile(path);
  } catch (error) {
    const hint = existsSync(path)
      ? ""
      : `. Name one with --config, write one with "postern init", or try "postern demo"`;
    throw new DeploymentError((error as Error).message + hint);
  }
}

function onlyDocument(text: string, file: string, headline: string): YamlDocument {
  const { documents, problems } = readYaml(file, text);
  if (problems.length > 0) throw new DeploymentError(headline, problems);
  if (documents.length > 1) {
    const message = 'A second YAML document begins here. Remove the "---" before it';
    throw new DeploymentError(headline, [{ ...documents[1].locate([]), message }]);
  }
  return documents[0] ?? readYaml(file, "{}").documents[0];
}

/** A heading with nothing but comments under it is as good as none. */
function withoutEmptySections(value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(
    Object.entries(value).filter(([key, section]) => section !== null || !SECTIONS.includes(key)),
  );
}

function withSecretHint(problem: Problem): Problem {
  const field = INLINE_SECRET.exec(problem.field)?.[1];
  if (field === undefined || !problem.message.startsWith("unknown field")) return problem;
  return {
    ...problem,
    message: `Secrets are never written here. Put it in a variable, and name that with "${field}_env"`,
  };
}

function assemble(file: string, written: DeploymentFile, reader: SettingsReader, options: LoadOptions): Deployment {
  const { audit, metrics_listen: metricsListen } = written;
  return {
    file,
    site: written.site,
    listen: parseAddress(written.listen)!,
    listener: written.listener,
    publicUrl: readPublicUrl(written, reader),
    tls: readTls(written.tls, reader.within("tls")),
    dataDir: reader.path(written.data_dir),
    store: readStore(written.store, reader.within("store")),
    policies: readPolicies(written.policies, reader),
    issuers: readIssuers(written.issuers, reader.within("issuers")),
    origins: readOrigins(written.origins, reader.within("origins"), options.serviceAccountDir ?? SERVICE_ACCOUNT_DIR),
    audit: {
      file: audit.file === "-" ? "-" : audit.file && reader.path(audit.file),
      retention: parseDuration(audit.retention)!,
    },
    integrations: new Map(
      Object.entries(written.integrations).map((
        [name, integration],
      ) => [name, readIntegration(name, integration, reader.within("integrations", name))]),
    ),
    metricsListen: metricsListen === undefined ? undefined : parseAddress(metricsListen),
    trustedProxies: written.trusted_proxies.map((proxy) => parseSubnet(proxy)!),
    limits: readLimits(written.limits),
    logLevel: written.log_level,
  };
}

function readPublicUrl({ public_url, allow_http }: DeploymentFile, reader: SettingsReader): string | undefined {
  const url = public_url === undefined ? undefined : reader.url("public_url", public_url, { allowHttp: allow_http });
  if (url && url.pathname !== "/") {
    reader.fail("public_url", `The gateway cannot be served under a path. Use ${url.origin}`);
  }
  return url?.origin;
}

function readTls(tls: DeploymentFile["tls"], reader: SettingsReader): Deployment["tls"] {
  if (typeof tls === "string") return tls;
  const cert = reader.certificates("cert_file", tls.cert_file);
  const keyFile = reader.path(tls.key_file);
  const key = reader.attempt("key_file", () => readSmallFile(keyFile));
  if (cert !== undefined && key !== undefined) reader.attempt("key_file", () => assertKeyPair(cert, key));
  return { certFile: reader.path(tls.cert_file), keyFile };
}

function readStore({ url, allow_http }: DeploymentFile["store"], reader: SettingsReader): Deployment["store"] {
  if (url === undefined) return {};
  reader.url("url", url, { allowHttp: allow_http });
  reader.variable("url", "DENO_KV_ACCESS_TOKEN");
  return { url: withoutTrailingSlash(url) };
}

function readPolicies(written: string | undefined, reader: SettingsReader): string | undefined {
  const path = reader.path(written ?? "policies");
  if (existsSync(path)) return path;
  return written === undefined ? undefined : reader.fail("policies", `Cannot read ${path}: there is no such folder`);
}

function readIntegration(
  name: string,
  written: DeploymentFile["integrations"][string],
  reader: SettingsReader,
): Integration {
  const { format, allow_http: allowHttp } = written;
  const webhookUrl = reader.variable("webhook_url_env", written.webhook_url_env);
  if (webhookUrl !== undefined) reader.url("webhook_url_env", webhookUrl, { allowHttp, allowQuery: true });
  return { name, webhookUrl: webhookUrl ?? "", format, secret: reader.variable("secret_env", written.secret_env) };
}

function readLimits(limits: DeploymentFile["limits"]): Limits {
  return {
    connectionsPerAddress: limits.connections_per_address,
    streamsPerUser: limits.streams_per_user,
    requestsInFlightPerUser: limits.requests_in_flight_per_user,
    failedLoginsPerMinute: limits.failed_logins_per_minute,
    apiWritesPerMinute: limits.api_writes_per_minute,
    requestBodySize: parseSize(limits.request_body_size)!,
  };
}
