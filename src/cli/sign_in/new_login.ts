import type { LoginIssuer } from "../../api/login.ts";
import type { SignInOptions } from "../../identity/oidc_client.ts";
import { ApiClient, type Connection } from "../client.ts";
import { CliError, UsageError } from "../errors.ts";
import { note, safeText } from "../output.ts";
import { bearerOf } from "./bearer.ts";
import { findJobToken } from "./github_actions.ts";
import type { Login, Source } from "./login_file.ts";

export type Gateway = Pick<Connection, "server" | "ca">;
export type IssuerSource = Extract<Source, { method: "browser" | "device" }>;

export function loginWithToken({ server, ca }: Gateway, token: string): Login {
  return { server, ca, source: { method: "token" }, ...bearerOf(token, Date.now()) };
}

export async function loginAsJob({ server, ca }: Gateway, issuerName?: string): Promise<Login> {
  const { audience, token } = await findJobToken(await issuersOf({ server, ca }, issuerName));
  return { server, ca, source: { method: "github", audience }, ...bearerOf(token, Date.now()) };
}

/** Has a person sign in. The libraries for that are loaded only now. */
export async function loginAtIssuer(
  { server, ca }: Gateway,
  source: IssuerSource,
  fresh?: SignInOptions["fresh"],
): Promise<Login> {
  const options = { offline: true, fresh, port: source.port };
  const { token, refreshToken } = source.method === "browser"
    ? await (await import("./browser_flow.ts")).signInWithBrowser(source.provider, options)
    : await (await import("../../identity/oidc_client.ts")).runDeviceFlow(source.provider, ({ url, code }) => {
      note(
        `To sign in, open this address on any device:\n\n  ${safeText(url)}\n\nand give the code ${safeText(code)}\n`,
      );
    }, options);
  return { server, ca, source, refreshToken, ...bearerOf(token, Date.now()) };
}

/** The issuer of this name or, with none named, that of the URL used before, else the first with a client. */
export async function findProvider(
  gateway: Gateway,
  issuerName?: string,
  usedBefore?: string,
): Promise<IssuerSource["provider"]> {
  const choices = (await issuersOf(gateway, issuerName)).filter(({ client_id }) => client_id !== undefined);
  const found = choices.find(({ issuer }) => issuer === usedBefore) ?? choices[0];
  if (!found) {
    const lack = issuerName === undefined ? "no issuer in its deploy.yml has a" : `issuer "${issuerName}" has no`;
    throw new CliError(
      `Cannot sign in to ${gateway.server} with a browser: ${lack} client_id. Pass a token with --token`,
    );
  }
  const { name, issuer, audiences, client_id, scopes, acr_values: acrValues, ca, allow_http: allowHttp } = found;
  const url = `${gateway.server}/v1/login/${encodeURIComponent(name)}`;
  const relay = found.relay ? { url, ca: gateway.ca, allowHttp: true } : undefined;
  return { issuer, audiences, clientId: client_id!, scopes, acrValues, ca, allowHttp, relay };
}

async function issuersOf({ server, ca }: Gateway, name: string | undefined): Promise<LoginIssuer[]> {
  const api = new ApiClient({ server, ca });
  const { issuers } = await api.get<{ issuers?: LoginIssuer[] }>("/v1/login").finally(() => api.close());
  if (!Array.isArray(issuers)) throw new CliError(`${server} lists no issuers: is it a Postern gateway?`);
  const named = issuers.filter((issuer) => name === undefined || issuer.name === name);
  if (name === undefined || named.length > 0) return named;
  throw new UsageError(
    `${server} has no issuer "${name}". It has: ${issuers.map((issuer) => issuer.name).join(", ") || "none"}`,
  );
}
