import { z } from "zod";
import { isLoopback } from "../config/urls.ts";
import { boundedFetch } from "../identity/bounded_fetch.ts";
import { identifyClient, metadataOf, type Provider, providerOf } from "../identity/oidc_provider.ts";
import type { ApiContext } from "./context.ts";
import { ApiError } from "./errors.ts";
import { definePublicRoute, type Route } from "./route.ts";
import { rawBody, rawResponse } from "./schemas.ts";

const issuerSchema = z.object({
  name: z.string(),
  issuer: z.string(),
  audiences: z.array(z.string()),
  client_id: z.string().optional().describe("Absent for an issuer through which nobody signs in"),
  scopes: z.array(z.string()).optional(),
  acr_values: z.string().optional(),
  ca: z.string().optional().describe("PEM certificates that vouch for the issuer"),
  allow_http: z.boolean(),
  relay: z.boolean().describe("Whether token and device calls go through `/v1/login/{issuer}/{endpoint}`"),
});
export type LoginIssuer = z.output<typeof issuerSchema>;

const issuersRoute = definePublicRoute({
  method: "GET",
  path: "/v1/login",
  summary: "Tell a client where and how to sign in",
  response: z.object({ issuers: z.array(issuerSchema) }),
  run: ({ deployment }) => ({
    issuers: deployment.issuers.map((issuer) => ({
      name: issuer.name,
      issuer: issuer.issuer,
      audiences: [...issuer.audiences],
      client_id: issuer.clientId,
      scopes: issuer.scopes && [...issuer.scopes],
      acr_values: issuer.mfa.acrValues,
      ca: issuer.ca,
      allow_http: issuer.allowHttp,
      relay: issuer.clientSecret !== undefined,
    })),
  }),
});

/** The fields that are passed on, by grant. Any other grant, such as `client_credentials`, would act as the client. */
const GRANT_FIELDS = new Map([
  ["authorization_code", ["code", "code_verifier", "redirect_uri"]],
  ["refresh_token", ["refresh_token"]],
  ["urn:ietf:params:oauth:grant-type:device_code", ["device_code"]],
]);
const MOST_CALLS_AT_ONCE = 64;
const RELAY_TIMEOUT = 20_000;
const callsUnderWay = new WeakMap<Provider, number>();

const relayRoute = definePublicRoute({
  method: "POST",
  path: "/v1/login/{issuer}/{endpoint}",
  summary: "Pass a sign-in call from the command line to an issuer, adding the client's secret",
  params: z.object({ issuer: z.string(), endpoint: z.enum(["token", "device"]) }),
  body: rawBody({ types: ["application/x-www-form-urlencoded"], limit: 32 * 1024 }),
  response: rawResponse("application/json"),
  readOnly: true,
  async run(context, _caller, { params, body }) {
    const issuer = context.deployment.issuers.find(({ name }) => name === params.issuer);
    const provider = issuer?.clientSecret === undefined ? undefined : providerOf(issuer);
    if (!provider) throw new ApiError(404, "No issuer of that name has a client secret");
    const form = new URLSearchParams(new TextDecoder().decode(body.bytes));
    return params.endpoint === "token"
      ? await relay(context, provider, "token_endpoint", tokenCall(form))
      : await relay(context, provider, "device_authorization_endpoint", pick(form, ["scope", "max_age", "acr_values"]));
  },
});

function tokenCall(form: URLSearchParams): URLSearchParams {
  const fields = GRANT_FIELDS.get(form.get("grant_type") ?? "");
  if (!fields) {
    throw new ApiError(400, "Only the authorization code, device code and refresh token grants are passed on");
  }
  const missing = fields.find((field) => !form.get(field));
  if (missing) throw new ApiError(400, `The field "${missing}" is missing`);
  const redirect = URL.parse(form.get("redirect_uri") ?? "");
  // A code that was sent to the console, or to anyone else, stays useless without the secret.
  if (fields.includes("redirect_uri") && !(redirect?.protocol === "http:" && isLoopback(redirect))) {
    throw new ApiError(400, "Only codes that were sent to a loopback address are passed on");
  }
  return pick(form, ["grant_type", ...fields]);
}

function pick(form: URLSearchParams, fields: readonly string[]): URLSearchParams {
  return new URLSearchParams(fields.filter((field) => form.has(field)).map((field) => [field, form.get(field)!]));
}

async function relay(
  { log }: ApiContext,
  provider: Provider,
  endpoint: string,
  body: URLSearchParams,
): Promise<Response> {
  const calls = callsUnderWay.get(provider) ?? 0;
  if (calls >= MOST_CALLS_AT_ONCE) throw new ApiError(429, "Too many sign-ins are under way: try again shortly");
  callsUnderWay.set(provider, calls + 1);
  try {
    const metadata = await metadataOf(provider);
    const call = { body, headers: new Headers({ accept: "application/json" }) };
    identifyClient(provider, metadata, call);
    const signal = AbortSignal.timeout(RELAY_TIMEOUT);
    const answer = await boundedFetch(provider, String(metadata[endpoint]), { ...call, method: "POST", signal });
    return Response.json(await answer.json(), { status: answer.status, headers: { "cache-control": "no-store" } });
  } catch (error) {
    log.warn("cannot pass a sign-in on", { issuer: provider.issuer, error });
    throw new ApiError(502, "The issuer cannot be reached from the gateway");
  } finally {
    callsUnderWay.set(provider, callsUnderWay.get(provider)! - 1);
  }
}

export const loginRoutes: readonly Route[] = [issuersRoute, relayRoute];
