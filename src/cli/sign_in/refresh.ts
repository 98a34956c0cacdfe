/** New tokens without a person. Every function here is called with the login's lock held, and saves what it changes. */
import { CliError } from "../errors.ts";
import { bearerOf, isFresh } from "./bearer.ts";
import { fetchJobToken } from "./github_actions.ts";
import type { Login, LoginFiles } from "./login_file.ts";

/** The login with a token that has not expired, or undefined when only a new sign-in will do. */
export async function withFreshToken(login: Login, files: LoginFiles): Promise<Login | undefined> {
  if (isFresh(login, Date.now())) return login;
  try {
    const renewed = await refreshed(login, files);
    if (renewed) return renewed;
  } catch (error) {
    if (Date.now() >= login.expires) throw error;
  }
  return Date.now() < login.expires ? login : undefined;
}

/** Undefined when the issuer refuses. Throws when it gives no answer, which ends no login. */
export async function refreshed(login: Login, files: LoginFiles): Promise<Login | undefined> {
  const { source } = login;
  if (source.method === "github") {
    return files.write({ ...login, ...bearerOf(await fetchJobToken(source.audience), Date.now()) });
  }
  if (source.method === "token" || login.refreshToken === undefined) return undefined;
  const { refreshSignIn, SignInError } = await import("../../identity/oidc_client.ts");
  try {
    const { token, refreshToken } = await refreshSignIn(source.provider, login.refreshToken);
    if (token !== undefined) return files.write({ ...login, refreshToken, ...bearerOf(token, Date.now()) });
    // Some issuers send no ID token on a refresh. The old refresh token is spent all the same.
    files.write({ ...login, refreshToken: undefined });
  } catch (error) {
    const code = error instanceof SignInError ? error.code : undefined;
    if (code === undefined || code === "server_error" || code === "temporarily_unavailable") throw error;
  }
  return undefined;
}

export function mustSignIn({ server, source }: Login, why: string): CliError {
  const flag = { browser: "", github: "", device: " --device", token: " --token TOKEN" }[source.method];
  return new CliError(`${why}. Run: postern login ${server}${flag}`);
}
