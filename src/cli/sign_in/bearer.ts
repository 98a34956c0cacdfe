import { CliError } from "../errors.ts";
import type { Bearer, Login } from "./login_file.ts";

const RENEW_AHEAD = 60_000;
/** How long a change of policy, such as a cluster that now wants MFA, may go unnoticed by `credential`. */
const STANDING_LIFETIME = 15_000;

/** A token's claims, unverified: the gateway does the verifying. */
export function claimsOf(token: string): Readonly<Record<string, unknown>> {
  try {
    const [, payload] = /^[\w-]+\.([\w-]+)\.[\w-]+$/.exec(token)!;
    return { ...JSON.parse(new TextDecoder().decode(Uint8Array.fromBase64(payload, { alphabet: "base64url" }))) };
  } catch {
    throw new CliError("The token is not a JWT: expected three base64url parts with dots between them");
  }
}

export function bearerOf(token: string, now: number): Bearer {
  const { exp } = claimsOf(token);
  if (typeof exp !== "number") throw new CliError('The token has no "exp" claim, so the gateway would refuse it');
  const expires = exp * 1000;
  return { token, expires, renewAt: expires - Math.max(0, Math.min(RENEW_AHEAD, (expires - now) / 4)) };
}

/** Whether the token is good for a while or, if no other is to be had, good at all. */
export function isFresh({ source, renewAt, expires }: Login, now: number): boolean {
  return now < (source.method === "token" ? expires : renewAt);
}

export function isStandingKnown({ standing }: Login, now: number): boolean {
  if (standing === undefined || now >= (standing.loginExpires ?? Infinity)) return false;
  return Math.abs(now - standing.checked) < STANDING_LIFETIME;
}

/** What to give kubectl for a route, if that needs no call to anyone. */
export function readyBearer(login: Login, route: string | undefined, now: number): Bearer | undefined {
  if (!isFresh(login, now) || !isStandingKnown(login, now)) return undefined;
  if (route === undefined || !login.standing!.mfaRoutes.includes(route)) return login;
  return login.mfaTokens?.find((bearer) => bearer.route === route && now < bearer.renewAt);
}

/** The `<site>/<cluster>` segments, still encoded, of a cluster's URL. */
export function routeOf(clusterUrl: string): string | undefined {
  return /\/v1\/teleport\/([\w-]+\/[\w-]+)\/?$/.exec(clusterUrl)?.[1];
}
