import { z } from "zod";
import { SIGNING_ALGORITHM } from "../identity/signing_key.ts";
import { definePublicRoute, type Route } from "./route.ts";

// Shorter than the time for which a new key is published before it signs.
const CACHE_CONTROL = "public, max-age=60";

const discoveryRoute = definePublicRoute({
  method: "GET",
  path: "/.well-known/openid-configuration",
  summary: "Tell origins how to verify this gateway's assertions",
  response: z.object({
    issuer: z.string(),
    jwks_uri: z.string(),
    response_types_supported: z.array(z.string()),
    subject_types_supported: z.array(z.string()),
    id_token_signing_alg_values_supported: z.array(z.string()),
  }),
  run({ publicUrl }, _caller, { answer }) {
    answer.headers.set("cache-control", CACHE_CONTROL);
    return {
      issuer: publicUrl,
      jwks_uri: `${publicUrl}/.well-known/jwks.json`,
      response_types_supported: ["id_token"],
      subject_types_supported: ["public"],
      id_token_signing_alg_values_supported: [SIGNING_ALGORITHM],
    };
  },
});

const keysRoute = definePublicRoute({
  method: "GET",
  path: "/.well-known/jwks.json",
  summary: "List the public keys that verify assertions",
  response: z.object({ keys: z.array(z.record(z.string(), z.unknown())) }),
  run({ signer }, _caller, { answer }) {
    answer.headers.set("cache-control", CACHE_CONTROL);
    return { keys: signer.jwks().keys.map((key) => ({ ...key })) };
  },
});

export const wellKnownRoutes: readonly Route[] = [discoveryRoute, keysRoute];
