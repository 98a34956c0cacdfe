import { withoutTrailingSlash } from "../config/urls.ts";
import { fetchJson, type Transport } from "./bounded_fetch.ts";

export interface ProviderMetadata {
  readonly issuer: string;
  readonly [name: string]: unknown;
}

/** The issuer's discovery document, which must name that very issuer (OpenID Connect Discovery §4.3). */
export async function discover(
  provider: Transport & { readonly issuer: string },
  init?: RequestInit,
): Promise<ProviderMetadata> {
  const url = `${withoutTrailingSlash(provider.issuer)}/.well-known/openid-configuration`;
  const metadata = await fetchJson(provider, url, init) as Partial<ProviderMetadata> | null;
  if (metadata?.issuer === provider.issuer) return metadata as ProviderMetadata;
  const named = String(metadata?.issuer).slice(0, 200);
  const hint = named.includes("{tenantid}") ? "use the tenant's own /v2.0 URL" : "the two must be exactly the same";
  throw new Error(`Cannot use ${url}: it names the issuer ${JSON.stringify(named)}, not "${provider.issuer}"; ${hint}`);
}
