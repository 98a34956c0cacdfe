/** Keeping a login good. Every function here is called with the login's lock held, and saves what it changes. */
import { ApiClient, ApiFailure } from "../client.ts";
import { CliError } from "../errors.ts";
import { note, safeLines } from "../output.ts";
import { bearerOf, isStandingKnown, readyBearer } from "./bearer.ts";
import type { Bearer, Login, LoginFiles } from "./login_file.ts";
import { loginAtIssuer } from "./new_login.ts";
import { mustSignIn, refreshed, withFreshToken } from "./refresh.ts";
import { type ClusterItem, standingOf, type Whoami } from "./standing.ts";

export interface Renewal {
  readonly files: LoginFiles;
  /** Whether somebody is there to sign in again. */
  readonly mayPrompt: boolean;
}

// kubectl is waiting, and will itself report a gateway that is down.
const STANDING_TIMEOUT = 5_000;
const MFA_MARGIN = 10_000;

/** What kubectl should send on this route. */
export async function bearerFor(
  saved: Login,
  route: string | undefined,
  renewal: Renewal,
): Promise<{ login: Login; bearer: Bearer }> {
  const fresh = await withFreshToken(saved, renewal.files) ??
    await signInAgain(saved, "Your login has expired", renewal);
  const login = await withStanding(fresh, renewal);
  const ready = readyBearer(login, route, Date.now());
  if (ready || route === undefined || !login.standing?.mfaRoutes.includes(route)) {
    return { login, bearer: ready ?? login };
  }
  return await withMfaToken(login, route, renewal);
}

async function signInAgain(
  login: Login,
  why: string,
  { files, mayPrompt }: Renewal,
  fresh?: "login" | "mfa",
): Promise<Login> {
  const { source } = login;
  if (!mayPrompt || !("provider" in source)) throw mustSignIn(login, why);
  note(`${safeLines(why)}.`);
  return files.write(await loginAtIssuer(login, source, fresh));
}

/** kubectl does not tell its plugin why a token was refused, so the plugin asks the gateway for itself. */
async function withStanding(login: Login, renewal: Renewal): Promise<Login> {
  if (isStandingKnown(login, Date.now())) return login;
  let answer = await askStanding(login, renewal.files);
  const isTooOld = Date.now() >= (login.standing?.loginExpires ?? Infinity);
  if (typeof answer === "string" && !isTooOld) {
    const renewed = await refreshed(login, renewal.files);
    if (renewed) answer = await askStanding(renewed, renewal.files);
  }
  if (typeof answer !== "string") return answer;
  answer = await askStanding(await signInAgain(login, answer, renewal, "login"), renewal.files);
  if (typeof answer === "string") throw new CliError(answer);
  return answer;
}

/** The login with its standing or, when its token is refused, the gateway's reason. */
async function askStanding(login: Login, files: LoginFiles): Promise<Login | string> {
  const api = clientOf(login);
  const signal = AbortSignal.timeout(STANDING_TIMEOUT);
  try {
    const whoami = await api.call<Whoami>("GET", "/v1/whoami", { signal });
    const clusters = await api.list<ClusterItem>("/v1/clusters");
    return files.write({ ...login, standing: standingOf(whoami, clusters, Date.now()) });
  } catch (error) {
    if (error instanceof ApiFailure && error.status === 401) return error.message.split("\n")[0];
    if (!(error instanceof CliError)) throw error;
    return files.write({ ...login, standing: { mfaRoutes: [], ...login.standing, checked: Date.now() } });
  } finally {
    api.close();
  }
}

async function withMfaToken(saved: Login, route: string, renewal: Renewal): Promise<{ login: Login; bearer: Bearer }> {
  let login = saved;
  let bearer = await askMfaToken(login, route);
  if (bearer === undefined) {
    if (!renewal.mayPrompt || !("provider" in login.source)) {
      // A grant that wants no second factor may still serve the request; if not, the gateway says so.
      const flags = login.source.method === "device" ? "--device --mfa" : "--mfa";
      note(`This cluster wants a fresh second factor. To give one, run: postern login ${login.server} ${flags}`);
      return { login, bearer: login };
    }
    login = await withStanding(
      await signInAgain(login, "This cluster wants a fresh second factor", renewal, "mfa"),
      renewal,
    );
    bearer = await askMfaToken(login, route);
  }
  if (bearer === undefined) {
    throw new CliError(
      `The issuer's token shows no second factor. Sign in with one, or have "mfa" set for this issuer in deploy.yml`,
    );
  }
  const others = (login.mfaTokens ?? []).filter((other) => other.route !== route && other.expires > Date.now());
  return { login: renewal.files.write({ ...login, mfaTokens: [...others, { ...bearer, route }] }), bearer };
}

async function askMfaToken(login: Login, route: string): Promise<Bearer | undefined> {
  const [site, cluster] = route.split("/")
    .map((segment) => new TextDecoder().decode(Uint8Array.fromBase64(segment, { alphabet: "base64url" })));
  const api = clientOf(login);
  try {
    const bearer = bearerOf((await api.post<{ token: string }>("/v1/mfa-tokens", { site, cluster })).token, Date.now());
    return { ...bearer, renewAt: Math.max(bearer.renewAt, bearer.expires - MFA_MARGIN) };
  } catch (error) {
    if (error instanceof ApiFailure && error.code === "mfa_required") return undefined;
    throw error;
  } finally {
    api.close();
  }
}

export function clientOf({ server, ca, token }: Login): ApiClient {
  return new ApiClient({ server, ca, token: () => token });
}
