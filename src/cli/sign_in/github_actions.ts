import type { LoginIssuer } from "../../api/login.ts";
import { fetchJson } from "../../identity/bounded_fetch.ts";
import { CliError } from "../errors.ts";
import { claimsOf } from "./bearer.ts";

const ISSUER = "https://token.actions.githubusercontent.com";

export function hasJobToken(): boolean {
  return Boolean(Deno.env.get("ACTIONS_ID_TOKEN_REQUEST_URL") && Deno.env.get("ACTIONS_ID_TOKEN_REQUEST_TOKEN"));
}

export async function fetchJobToken(audience: string): Promise<string> {
  if (!hasJobToken()) throw new CliError('This is no GitHub Actions job with "permissions: id-token: write"');
  const url = new URL(Deno.env.get("ACTIONS_ID_TOKEN_REQUEST_URL")!);
  url.searchParams.set("audience", audience);
  const headers = { authorization: `Bearer ${Deno.env.get("ACTIONS_ID_TOKEN_REQUEST_TOKEN")}` };
  const answer = await fetchJson({}, url.href, { headers, signal: AbortSignal.timeout(30_000) });
  const token = (answer as { value?: unknown } | null)?.value;
  if (typeof token !== "string") throw new CliError("GitHub Actions answered without a token");
  return token;
}

/** The job's token for whichever of the gateway's issuers made it. On Enterprise Server, only the token tells which. */
export async function findJobToken(issuers: readonly LoginIssuer[]): Promise<{ audience: string; token: string }> {
  const likeliest = issuers.find(({ issuer }) => issuer.startsWith(ISSUER)) ??
    issuers.find(({ client_id }) => !client_id) ?? issuers[0];
  if (!likeliest) throw new CliError("The gateway has no issuers, so it accepts no token from GitHub Actions");
  const token = await fetchJobToken(likeliest.audiences[0]);
  const { iss } = claimsOf(token);
  const match = issuers.find(({ issuer }) => issuer === iss);
  if (!match) {
    throw new CliError(`The gateway does not trust this job's issuer, ${iss}: add it to "issuers" in deploy.yml`);
  }
  const [audience] = match.audiences;
  return { audience, token: match === likeliest ? token : await fetchJobToken(audience) };
}
