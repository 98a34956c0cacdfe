/** Signing in at an issuer, for the command line and the console. What comes back is still for the gateway to verify. */
import { decodeJwt } from "jose";
import * as oidc from "openid-client";
import { describeError } from "../config/log.ts";
import { isSafeTransport } from "../config/urls.ts";
import { boundedFetch } from "./bounded_fetch.ts";
import { identifyClient, metadataOf, type Provider } from "./oidc_provider.ts";

export class SignInError extends Error {
  override readonly name = "SignInError";
  /** The issuer's OAuth error, such as `invalid_grant`. Undefined when it gave none, as when it is down. */
  readonly code: string | undefined;

  constructor(message: string, code?: string) {
    super(message);
    this.code = code;
  }
}

export interface SignedIn {
  /** The JWT to show to the gateway. Undefined only after a refresh that brought none. */
  readonly token: string | undefined;
  readonly refreshToken: string | undefined;
}

export interface SignInOptions {
  /** Asks for a refresh token too. */
  readonly offline?: boolean;
  /** `login` has the user prove who they are again; `mfa` also sends the issuer's `acr_values`. */
  readonly fresh?: "login" | "mfa";
}

/** To be kept, out of others' reach, until the browser comes back. Plain JSON. */
export interface PendingSignIn {
  readonly state: string;
  readonly nonce: string;
  readonly verifier: string;
  readonly redirectUri: string;
}

export interface DevicePrompt {
  readonly url: string;
  readonly code: string;
}

// Always sent, since it obliges the issuer to give `auth_time`, from which the age of a login is measured.
const USUAL_MAX_AGE_SECONDS = 8 * 3600;
const ENTRA = /^https:\/\/(login\.microsoftonline\.(com|us)|sts\.windows\.net)\//;

/** Where to send the browser, for the code flow with PKCE. */
export function beginCodeFlow(
  provider: Provider,
  redirectUri: string,
  options: SignInOptions = {},
): Promise<{ url: string; pending: PendingSignIn }> {
  return withClient(provider, async (client) => {
    const pending = {
      state: oidc.randomState(),
      nonce: oidc.randomNonce(),
      verifier: oidc.randomPKCECodeVerifier(),
      redirectUri,
    };
    const parameters = parametersOf(provider, client, options);
    const url = oidc.buildAuthorizationUrl(client, {
      ...parameters,
      ...options.offline && offlineParameters(provider, parameters.scope),
      redirect_uri: redirectUri,
      state: pending.state,
      nonce: pending.nonce,
      code_challenge: await oidc.calculatePKCECodeChallenge(pending.verifier),
      code_challenge_method: "S256",
    });
    return { url: checkPage(provider, url.href), pending };
  });
}

/** `query` is that of the request with which the browser came back. */
export function finishCodeFlow(
  provider: Provider,
  pending: PendingSignIn,
  query: URLSearchParams,
): Promise<SignedIn & { token: string }> {
  return withClient(provider, async (client) => {
    // No `maxAge`, which would refuse every issuer that gives no `auth_time`. The gateway judges a login's age itself.
    const checks = { expectedState: pending.state, expectedNonce: pending.nonce, pkceCodeVerifier: pending.verifier };
    return withToken(
      provider,
      await oidc.authorizationCodeGrant(client, new URL(`${pending.redirectUri}?${query}`), checks),
    );
  });
}

export function runDeviceFlow(
  provider: Provider,
  show: (prompt: DevicePrompt) => void,
  options: SignInOptions = {},
): Promise<SignedIn & { token: string }> {
  return withClient(provider, async (client) => {
    if (!client.serverMetadata().device_authorization_endpoint) {
      throw new SignInError(`Cannot sign in at ${provider.issuer}: it does not offer the device flow`);
    }
    const started = await oidc.initiateDeviceAuthorization(client, parametersOf(provider, client, options));
    const url = checkPage(provider, started.verification_uri_complete ?? started.verification_uri);
    show({ url, code: started.user_code });
    return withToken(provider, await oidc.pollDeviceAuthorizationGrant(client, started));
  });
}

export function refreshSignIn(provider: Provider, refreshToken: string): Promise<SignedIn> {
  return withClient(provider, async (client) => {
    const answer = await oidc.refreshTokenGrant(client, refreshToken);
    return { token: bearerOf(provider, answer), refreshToken: answer.refresh_token ?? refreshToken };
  });
}

async function withClient<Result>(
  provider: Provider,
  use: (client: oidc.Configuration) => Promise<Result>,
): Promise<Result> {
  try {
    return await use(await clientOf(provider));
  } catch (error) {
    throw error instanceof SignInError ? error : explain(provider, error);
  }
}

async function clientOf(provider: Provider): Promise<oidc.Configuration> {
  const metadata = await metadataOf(provider);
  const { relay } = provider;
  const relayed = relay && {
    token_endpoint: `${relay.url}/token`,
    device_authorization_endpoint: metadata.device_authorization_endpoint && `${relay.url}/device`,
  };
  const client = new oidc.Configuration(
    { ...metadata, ...relayed } as oidc.ServerMetadata,
    provider.clientId,
    { [oidc.clockTolerance]: 60 },
    (_server, _client, body, headers) => identifyClient(provider, metadata, { body, headers }),
  );
  // boundedFetch and checkPage have the say on plain http.
  oidc.allowInsecureRequests(client);
  client[oidc.customFetch] = (url, init) => boundedFetch(relay ?? provider, url, init as RequestInit);
  return client;
}

/** The page on which someone is to type their password. */
function checkPage({ issuer, allowHttp = false }: Provider, page: string): string {
  const url = new URL(page);
  if (isSafeTransport(url, allowHttp)) return page;
  throw new SignInError(`Cannot sign in at ${issuer}: its page on ${url.host} is not https, and allow_http is off`);
}

function parametersOf(
  provider: Provider,
  client: oidc.Configuration,
  { offline, fresh }: SignInOptions,
): Record<string, string> {
  const offered = client.serverMetadata().scopes_supported ?? ["email", "profile", "offline_access"];
  const scopes = provider.scopes ??
    ["openid", ...["email", "profile", "groups", "offline_access"].filter((scope) => offered.includes(scope))];
  return {
    scope: scopes.filter((scope) => offline || scope !== "offline_access").join(" "),
    max_age: String(fresh ? 0 : USUAL_MAX_AGE_SECONDS),
    ...fresh === "mfa" && provider.acrValues && { acr_values: provider.acrValues },
  };
}

function offlineParameters({ issuer }: Provider, scope: string): Record<string, string> {
  if (issuer === "https://accounts.google.com") return { access_type: "offline", prompt: "consent" };
  // OpenID Connect Core §11 wants consent asked for. Entra needs none, and may then send the user to an admin.
  return scope.split(" ").includes("offline_access") && !ENTRA.test(issuer) ? { prompt: "consent" } : {};
}

function withToken(provider: Provider, answer: oidc.TokenEndpointResponse): SignedIn & { token: string } {
  const token = bearerOf(provider, answer);
  if (token !== undefined) return { token, refreshToken: answer.refresh_token };
  throw new SignInError(
    `Cannot sign in at ${provider.issuer}: it gave no JWT for the audience "${provider.audiences.join('" or "')}". ` +
      `Add the client id "${provider.clientId}" to the issuer's audience in deploy.yml`,
  );
}

/** The ID token or, where only that has the gateway's audience, the access token. */
function bearerOf({ audiences }: Provider, answer: oidc.TokenEndpointResponse): string | undefined {
  return [answer.id_token, answer.access_token].find((token) => {
    try {
      return [decodeJwt(token ?? "").aud].flat().some((audience) => audiences.includes(audience ?? ""));
    } catch {
      return false;
    }
  });
}

function explain({ issuer }: Provider, error: unknown): SignInError {
  const failure = `Cannot sign in at ${issuer}`;
  if (error instanceof oidc.WWWAuthenticateChallengeError) {
    return new SignInError(
      `${failure}: it refused the client; check client_id and client_secret_env`,
      "invalid_client",
    );
  }
  if (error instanceof oidc.ResponseBodyError || error instanceof oidc.AuthorizationResponseError) {
    const isDeclined = ["access_denied", "authorization_declined"].includes(error.error);
    const detail = error.error_description ? ` (${error.error_description.slice(0, 500)})` : "";
    return new SignInError(
      `${failure}: ${isDeclined ? "the sign-in was declined" : error.error}${detail}`,
      error.error,
    );
  }
  return new SignInError(`${failure}: ${describeError(error)}`);
}
