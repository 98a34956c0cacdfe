import { text } from "node:stream/consumers";
import { buildKubeconfig } from "../../config/build_kubeconfig.ts";
import { ApiClient, ApiFailure, parseServerUrl, readCaFile } from "../client.ts";
import { CliError, UsageError } from "../errors.ts";
import type { ClientOptions } from "../options.ts";
import { note, safeText } from "../output.ts";
import { requestAtSignIn } from "../request_wait.ts";
import { savedConnection } from "../saved_login.ts";
import { clustersNamed } from "./choose_clusters.ts";
import { hasJobToken } from "./github_actions.ts";
import { credentialProgram, mergeIntoUserKubeconfig, warnOfPlainHttp } from "./kubeconfig_file.ts";
import { type Login, LoginFiles } from "./login_file.ts";
import { findProvider, type Gateway, loginAsJob, loginAtIssuer, loginWithToken } from "./new_login.ts";
import { printStatus } from "./print_status.ts";
import { clientOf } from "./renewal.ts";
import type { ClusterItem, Whoami } from "./standing.ts";

export interface LoginOptions extends ClientOptions {
  readonly device?: boolean;
  readonly issuer?: string;
  readonly port?: number;
  readonly mfa?: boolean;
  readonly cluster?: string;
  readonly reason?: string;
  readonly nowait?: boolean;
  readonly kubeconfig: boolean;
}

export async function logIn(options: LoginOptions): Promise<void> {
  const files = new LoginFiles();
  const named = options.server ?? (Deno.env.get("POSTERN_SERVER") || files.lastServer());
  if (named === undefined) throw new UsageError("Name the gateway: postern login https://gateway.example.com");
  const server = parseServerUrl(named);
  const previous = readIfSound(files, server);
  const caFile = options.caFile ?? Deno.env.get("POSTERN_CA_FILE");
  const ca = caFile ? await readCaFile(caFile) : previous?.ca;

  // The old login stays until the gateway has accepted the new one.
  const { login, whoami } = await accepted(await signIn({ server, ca }, options, previous));
  await files.locked(server, () => files.write(login));
  files.setLastServer(server);

  const api = new ApiClient(savedConnection(server, files)!);
  try {
    if ((whoami.request_access ?? "optional") !== "optional") {
      await requestAtSignIn(api, { reason: options.reason, wait: !options.nowait });
    }
  } finally {
    // Whatever came of the request, the standing roles are there to be used.
    const clusters = await api.list<ClusterItem>("/v1/clusters");
    printStatus(server, await api.get<Whoami>("/v1/whoami"), clusters);
    if (options.kubeconfig) addContexts({ server, ca }, clusters, options.cluster);
  }
}

/** A damaged login must not stand in the way of a new one. */
function readIfSound(files: LoginFiles, server: string): Login | undefined {
  try {
    return files.read(server);
  } catch (error) {
    if (error instanceof CliError) return undefined;
    throw error;
  }
}

async function signIn(gateway: Gateway, options: LoginOptions, previous: Login | undefined): Promise<Login> {
  const wantsPerson = options.device || options.mfa || options.port !== undefined;
  const token = options.token ??
    (wantsPerson || options.issuer ? undefined : Deno.env.get("POSTERN_TOKEN") || undefined);
  if (token !== undefined) {
    return loginWithToken(gateway, (token === "-" ? await text(Deno.stdin.readable) : token).trim());
  }
  if (hasJobToken() && !wantsPerson) return await loginAsJob(gateway, options.issuer);

  const before = previous && "provider" in previous.source ? previous.source : undefined;
  const provider = await findProvider(gateway, options.issuer, before?.provider.issuer);
  const method = options.device ? "device" : "browser";
  return await loginAtIssuer(
    gateway,
    { method, provider, port: options.port ?? before?.port },
    options.mfa ? "mfa" : undefined,
  );
}

async function accepted(login: Login, isFresh = false): Promise<{ login: Login; whoami: Whoami }> {
  const api = clientOf(login);
  try {
    return { login, whoami: await api.get<Whoami>("/v1/whoami") };
  } catch (error) {
    if (!(error instanceof ApiFailure && error.status === 401)) throw error;
    const [reason] = error.message.split("\n");
    if (isFresh || !("provider" in login.source) || !reason.includes("max_session_ttl")) throw new CliError(reason);
    note("Your session at the issuer is older than your roles allow, so it will ask who you are again.");
    return await accepted(await loginAtIssuer(login, login.source, "login"), true);
  } finally {
    api.close();
  }
}

function addContexts({ server, ca }: Gateway, clusters: readonly ClusterItem[], wanted: string | undefined): void {
  const [current] = wanted === undefined
    ? clusters.filter(({ mfa_required }) => !mfa_required)
    : clustersNamed([wanted], clusters);
  if (clusters.length === 0) {
    return note(
      '\nYou reach no cluster yet. Once you do, run "postern kubeconfig --merge". "postern request" asks for access.',
    );
  }
  const data = buildKubeconfig({ gatewayUrl: server, clusters, ca, user: { exec: credentialProgram(server) } });
  const { path, currentContext, previousContext } = mergeIntoUserKubeconfig(
    { ...data, "current-context": (current ?? clusters[0]).name },
    { gatewayUrl: server, currentContext: wanted === undefined ? "ours" : "set" },
  );
  const was = previousContext === undefined || previousContext === currentContext
    ? ""
    : ` (it was "${previousContext}")`;
  note();
  note(safeText(`Updated ${path}. The current context is "${currentContext}"${was}. Try: kubectl get pods`));
  warnOfPlainHttp(data);
}
