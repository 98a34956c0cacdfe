/** kubectl's exec plugin. kubectl runs it every time, so all that a good saved token does not need is loaded lazily. */
import { CliError, describeError } from "./errors.ts";
import { note, print } from "./output.ts";
import { readyBearer, routeOf } from "./sign_in/bearer.ts";
import { type Bearer, type Login, LoginFiles } from "./sign_in/login_file.ts";

interface ExecInfo {
  readonly apiVersion?: string;
  /** Not from kubectl: the PEM text of `--ca-file`. */
  readonly ca?: string;
  readonly spec?: {
    readonly interactive?: boolean;
    readonly cluster?: { readonly server?: string; readonly "certificate-authority-data"?: string };
  };
}

/** Runs the command line if it is the one that kubeconfigs hold, without loading the parser of all the others. */
export async function runIfCredential(args: readonly string[]): Promise<boolean> {
  const [command, flag, server = "", ...rest] = args;
  const isUsual = command === "credential" && flag === "--server" && URL.parse(server)?.origin === server;
  if (!isUsual || rest.length > 0 || Deno.env.get("POSTERN_TOKEN")) return false;
  try {
    await printCredential(server);
  } catch (error) {
    note(describeError(error, Boolean(Deno.env.get("POSTERN_DEBUG"))));
    Deno.exit(1);
  }
  return true;
}

/** With no gateway named, that of the last login. */
export async function printCredential(server: string | undefined, ca?: string): Promise<void> {
  const info = execInfo();
  const files = new LoginFiles();
  const route = routeOf(info.spec?.cluster?.server ?? "");
  const saved = files.read(server);
  const ready = saved && readyBearer(saved, route, Date.now());
  const { login, bearer } = ready
    ? { login: saved, bearer: ready }
    : await renew(files, server ?? saved?.server, route, { ...info, ca });
  const until = Math.min(
    Date.now() < bearer.renewAt ? bearer.renewAt : bearer.expires,
    login.standing?.loginExpires ?? Infinity,
  );
  printToken(bearer.token, until);
}

export function printToken(token: string, until: number): void {
  print(JSON.stringify({
    apiVersion: execInfo().apiVersion ?? "client.authentication.k8s.io/v1",
    kind: "ExecCredential",
    status: { token, expirationTimestamp: new Date(until).toISOString().replace(/\.\d+/, "") },
  }));
}

async function renew(
  files: LoginFiles,
  server: string | undefined,
  route: string | undefined,
  info: ExecInfo,
): Promise<{ login: Login; bearer: Bearer }> {
  if (server === undefined) throw new CliError("Not signed in. Run: postern login URL");
  const { bearerFor } = await import("./sign_in/renewal.ts");
  // kubectl says "not interactive" whenever its stdin is a pipe, though a person may well be watching.
  const mayPrompt = info.spec?.interactive === true || Deno.stderr.isTerminal() || Boolean(Deno.env.get("BROWSER"));
  return await files.locked(server, async () => {
    const login = files.read(server) ?? files.write(await firstLogin(server, info));
    return await bearerFor(login, route, { files, mayPrompt });
  });
}

/** A CI job needs no `postern login`: its kubeconfig says all there is to know. */
async function firstLogin(server: string, info: ExecInfo): Promise<Login> {
  const { hasJobToken } = await import("./sign_in/github_actions.ts");
  const authority = info.spec?.cluster?.["certificate-authority-data"];
  if (!hasJobToken()) {
    throw new CliError(`Not signed in. Run: postern login ${server}${authority ? " --ca-file FILE" : ""}`);
  }
  const ca = info.ca ?? (authority && new TextDecoder().decode(Uint8Array.fromBase64(authority)));
  return await (await import("./sign_in/new_login.ts")).loginAsJob({ server, ca });
}

function execInfo(): ExecInfo {
  try {
    return JSON.parse(Deno.env.get("KUBERNETES_EXEC_INFO") || "{}") ?? {};
  } catch {
    throw new CliError("KUBERNETES_EXEC_INFO is not JSON");
  }
}
