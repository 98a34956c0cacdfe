import type { Issuer } from "../config/deployment.ts";
import type { Transport } from "./bounded_fetch.ts";
import { discover, type ProviderMetadata } from "./discovery.ts";

/** What a sign-in needs to know of an issuer. Plain JSON. */
export interface Provider extends Transport {
  readonly issuer: string;
  readonly audiences: readonly string[];
  readonly clientId: string;
  readonly clientSecret?: string;
  readonly scopes?: readonly string[];
  readonly acrValues?: string;
  /** For a client without the secret: the gateway's address that adds it to `/token` and `/device` calls. */
  readonly relay?: Transport & { readonly url: string };
}

const METADATA_LIFETIME = 10 * 60_000;
const providers = new WeakMap<Issuer, Provider>();
const discovered = new WeakMap<Provider, { metadata: Promise<ProviderMetadata>; until: number }>();

/** Undefined for an issuer through which nobody signs in. The same object each time. */
export function providerOf(settings: Issuer): Provider | undefined {
  const { issuer, audiences, clientId, clientSecret, scopes, ca, allowHttp, mfa: { acrValues } } = settings;
  if (clientId !== undefined && !providers.has(settings)) {
    providers.set(settings, { issuer, audiences, clientId, clientSecret, scopes, ca, allowHttp, acrValues });
  }
  return providers.get(settings);
}

export function metadataOf(provider: Provider): Promise<ProviderMetadata> {
  const known = discovered.get(provider);
  if (known && Date.now() < known.until) return known.metadata;
  const metadata = discover(provider);
  discovered.set(provider, { metadata, until: Date.now() + METADATA_LIFETIME });
  metadata.catch(() => discovered.delete(provider));
  return metadata;
}

/** Adds the client's id, and its secret if it has one, to a call (RFC 6749 §2.3.1). */
export function identifyClient(
  { clientId, clientSecret }: Provider,
  metadata: ProviderMetadata,
  call: { body: URLSearchParams; headers: Headers },
): void {
  const methods = metadata.token_endpoint_auth_methods_supported;
  const takesBasic = !Array.isArray(methods) || methods.includes("client_secret_basic");
  // Okta refuses a grant that names the client in both places. A device authorization has no grant type.
  if (clientSecret === undefined || !takesBasic || !call.body.has("grant_type")) call.body.set("client_id", clientId);
  if (clientSecret === undefined) return;
  if (!takesBasic) return call.body.set("client_secret", clientSecret);
  call.headers.set("authorization", `Basic ${btoa([clientId, clientSecret].map(encodeURIComponent).join(":"))}`);
}
