import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { text } from "node:stream/consumers";
import { exportJWK, generateKeyPair } from "jose";
import Provider from "oidc-provider";
import { newCertificate } from "./certificates.ts";

/**
 * The real `oidc-provider` on loopback, with one client, `postern`, whose refresh tokens rotate.
 *
 * - `accounts`: user names and their claims. `tls`: serve https; `ca` then has the certificate to trust.
 * - `clientSecret`: makes the client a confidential one. `redirectUris`: more than the command line's; on 127.0.0.1,
 *   an http one matches any port, and `allowRedirect(uri)` adds one later.
 * - `settings.tokenSeconds` and `settings.isDown` may be changed at any time. `grants` lists the grant types served.
 *
 * Its sign-in page has a field `login`, a checkbox `mfa`, and the buttons "Sign in" and "Decline".
 */
export async function startOidcProvider({ accounts, tls, clientSecret, redirectUris = [] }) {
  const certificate = tls ? await newCertificate() : undefined;
  const server = tls ? createTlsServer(certificate) : createServer();
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const url = `${tls ? "https" : "http"}://127.0.0.1:${server.address().port}`;
  const settings = { tokenSeconds: 3600, isDown: false };
  const { privateKey } = await generateKeyPair("ES256", { extractable: true });

  const provider = new Provider(url, {
    clients: [{
      client_id: "postern",
      ...clientSecret ? { client_secret: clientSecret } : { token_endpoint_auth_method: "none" },
      application_type: "native",
      redirect_uris: ["http://127.0.0.1/callback", ...redirectUris],
      grant_types: ["authorization_code", "refresh_token", "urn:ietf:params:oauth:grant-type:device_code"],
      id_token_signed_response_alg: "ES256",
    }],
    jwks: { keys: [{ ...await exportJWK(privateKey), kid: "first" }] },
    cookies: { keys: [crypto.randomUUID()] },
    claims: { openid: ["sub", "amr"], email: ["email", "email_verified"], groups: ["groups", "team", "kube_cluster"] },
    conformIdTokenClaims: false,
    features: { devInteractions: { enabled: false }, deviceFlow: { enabled: true } },
    findAccount: (_context, sub) => accounts[sub] && { accountId: sub, claims: () => ({ sub, ...accounts[sub] }) },
    pkce: { required: () => true },
    rotateRefreshToken: true,
    ttl: {
      IdToken: () => settings.tokenSeconds,
      ...Object.fromEntries(
        ["AccessToken", "RefreshToken", "DeviceCode", "Grant", "Interaction", "Session"].map((kind) => [kind, 3600]),
      ),
    },
  });
  const grants = [];
  provider.on("grant.success", (context) => grants.push(context.oidc.params.grant_type));

  // Okta refuses a client that names itself both in a Basic header and in the body.
  provider.use(async (context, next) => {
    await next();
    if (context.oidc?.route !== "token" || !context.get("authorization") || !context.oidc.body?.client_id) return;
    context.status = 401;
    context.body = { error: "invalid_request", error_description: "Cannot supply multiple client credentials" };
  });

  const callback = provider.callback();
  server.on("request", (request, response) => {
    if (settings.isDown) return response.writeHead(503).end("down");
    if (!request.url.startsWith("/interaction/")) return callback(request, response);
    interact(provider, request, response).catch((error) => response.writeHead(500).end(String(error)));
  });

  async function stop() {
    server.closeAllConnections();
    await new Promise((resolve) => server.close(resolve));
  }
  return {
    url,
    ca: certificate?.ca,
    settings,
    grants,
    /** An entry for `issuers` in deploy.yml. Add `ca_file` and `client_secret_env` as needed. */
    issuer: { name: "corp", issuer: url, audience: "postern", client_id: "postern" },
    allowRedirect: async (uri) => (await provider.Client.find("postern")).redirectUris.push(uri),
    signIn: (address, answers) => browse(address, answers, certificate?.ca),
    stop,
    [Symbol.asyncDispose]: stop,
  };
}

const SIGN_IN_PAGE = `<!doctype html><html lang="en"><title>Test sign-in</title><form method="post">
<label>User <input name="login"></label> <label><input type="checkbox" name="mfa"> Second factor</label>
<button>Sign in</button> <button name="decline" value="on">Decline</button></form>`;

async function interact(provider, request, response) {
  const { prompt, params, session } = await provider.interactionDetails(request, response);
  if (prompt.name === "login" && request.method === "GET") {
    return response.writeHead(200, { "content-type": "text/html" }).end(SIGN_IN_PAGE);
  }
  const form = new URLSearchParams(await text(request));
  if (form.has("decline")) return await provider.interactionFinished(request, response, { error: "access_denied" });
  const accountId = form.get("login") ?? session.accountId;
  const ts = Math.floor(Date.now() / 1000) - Number(form.get("secondsAgo"));
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  await provider.interactionFinished(request, response, {
    ...form.has("login") && { login: { accountId, ts, amr: form.has("mfa") ? ["pwd", "otp"] : ["pwd"] } },
    consent: { grantId: await grant.save() },
  });
}

/**
 * Does what a person with a browser would: follows redirects and submits each form. Gives the last page's text or,
 * without going there, the first address that begins with `stopAt`.
 */
async function browse(address, { user, mfa, decline, secondsAgo = 0, stopAt }, ca) {
  using client = Deno.createHttpClient({ caCerts: ca ? [ca] : [] });
  const cookies = new Map();
  let url = new URL(address);
  let body;
  for (let step = 0; step < 20; step++) {
    const headers = { cookie: [...cookies.values()].join("; ") };
    const response = await fetch(url, { method: body ? "POST" : "GET", body, headers, client, redirect: "manual" });
    for (const cookie of response.headers.getSetCookie()) cookies.set(cookie.split("=")[0], cookie.split(";")[0]);
    const page = await response.text();
    const location = response.headers.get("location");
    if (stopAt && location?.startsWith(stopAt)) return location;
    if (!location && !page.includes("<form")) return page;
    url = new URL(location ?? /<form[^>]* action="([^"]+)"/.exec(page)?.[1] ?? url, url);
    const hidden = [...page.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)].map((
      [, name, value],
    ) => [name, value]);
    const answers = { login: user, secondsAgo, ...mfa && { mfa: "on" }, ...decline && { decline: "on" } };
    body = location ? undefined : new URLSearchParams(page === SIGN_IN_PAGE ? answers : hidden);
  }
  throw new Error(`The sign-in did not end: ${url}`);
}
