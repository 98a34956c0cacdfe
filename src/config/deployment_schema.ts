/** The shape of deploy.yml. What needs the disk, the environment or a second field is checked after this. */
import { z } from "zod";
import { HOUR, parseDuration } from "../policy/duration.ts";
import { parseAddress, parseSize, parseSubnet } from "./values.ts";

const NO_CLAIM_VALUE = 'expected a value or a list of values. Name a nested claim by its path, as "a.b"';

const text = z.string().min(1, "expected text that is not empty").max(4096);
const name = z.string().min(1).max(253).regex(/^\P{Cc}*$/u, "expected a name without control characters");
const variable = z.string().max(253);
const count = z.int().min(1, "expected a whole number above 0");
const address = z.string("expected host:port, such as 127.0.0.1:8443")
  .refine(parseAddress, "expected host:port, such as 127.0.0.1:8443 or [::]:8443");
const claimValue = z.union([z.string().min(1), z.number(), z.boolean()]);
const allowHttp = z.boolean().default(false).describe("Accept a plain http:// URL that is not on loopback");
const caFile = text.optional().describe("PEM certificates that vouch for the server");

const issuer = z.strictObject({
  name: name.describe("The `kind: oidc` document of this name maps claims to roles"),
  issuer: text.describe("The `iss` of its tokens, exactly"),
  audience: z.union([text, z.array(text).min(1)], "expected text, or a list of texts").describe(
    "A token's `aud` must have one of these",
  ),
  jwks_file: text.optional().describe("A JSON Web Key Set, in place of discovery"),
  jwks_url: text.optional().describe("The address of the key set, in place of discovery"),
  ca_file: caFile,
  allow_http: allowHttp,
  client_id: text.optional().describe("For `postern login` and the console"),
  client_secret_env: variable.optional().describe("The variable that holds the client's secret"),
  scopes: z.array(z.string().regex(/^[!-~]+$/, "expected one scope, without spaces")).optional()
    .describe("Asked for at sign-in. Default: openid, and those of email, profile, groups and offline_access on offer"),
  username_claim: text.default("sub"),
  username_prefix: z.string().max(64).regex(/^(?!\s)\P{Cc}*$/u, "expected no control characters or leading space")
    .optional().describe('Default: none for the first issuer, "<name>:" for the others'),
  require: z.record(text, z.union([claimValue, z.array(claimValue).min(1)], NO_CLAIM_VALUE)).default({})
    .describe("Claims, by name or dotted path, and the values of which a token must have one"),
  mfa: z.strictObject({
    claim: text.default("amr"),
    values: z.array(text).default(["mfa", "otp", "hwk"]),
    acr_values: text.optional().describe("Sent to the issuer when a client steps up"),
  }).prefault({}).describe("How a token shows a second factor"),
});

const origin = z.strictObject({
  url: text.optional().describe("Default: that of `kubeconfig` or `in_cluster`"),
  kind: z.enum(["api_server", "proxy"]).default("api_server").describe("A proxy is sent the route's prefix too"),
  ca_file: caFile,
  server_name: text.optional().describe("The name to expect in the certificate, if not the URL's"),
  allow_http: allowHttp,
  token_file: text.optional().describe("Read again when it changes"),
  token_env: variable.optional(),
  cert_file: text.optional().describe("A client certificate, read again when it changes"),
  key_file: text.optional(),
  kubeconfig: text.optional(),
  context: text.optional().describe("Default: the kubeconfig's current context"),
  in_cluster: z.boolean().optional().describe("Use the pod's service account"),
  assertion: z.strictObject({ audience: text }).optional().describe("Send a short-lived JWT in place of a credential"),
});

const integration = z.strictObject({
  webhook_url_env: variable,
  format: z.enum(["slack", "json"]).default("json"),
  secret_env: variable.optional().describe("Signs `json` deliveries"),
  allow_http: allowHttp,
});

const limits = z.strictObject({
  connections_per_address: count.default(10_000),
  streams_per_user: count.default(5_000),
  requests_in_flight_per_user: count.default(1_000),
  failed_logins_per_minute: count.default(300).describe("For each client address"),
  api_writes_per_minute: count.default(1_200).describe("For each user"),
  request_body_size: z.union([z.string(), z.number()]).refine(parseSize, "expected a size such as 512KiB or 64MiB")
    .default("64MiB").describe("On cluster routes"),
});

export const deploymentSchema = z.strictObject({
  site: name.default("main").describe("The first segment of a cluster route"),
  listen: address.default("127.0.0.1:8443").describe("Port 0 picks a free one"),
  listener: z.enum(["auto", "node", "deno"]).default("auto").describe("`auto` is `deno` on Deno Deploy, else `node`"),
  public_url: text.optional().describe("Where clients reach the gateway. Default: from `listen`"),
  allow_http: allowHttp.describe("Accept a plain http:// `public_url` that is not on loopback"),
  tls: z.union(
    [z.enum(["auto", "off"]), z.strictObject({ cert_file: text, key_file: text })],
    "expected auto, off, or both cert_file and key_file",
  ).default("auto"),
  data_dir: text.default(".postern"),
  store: z.strictObject({ url: text.optional().describe("A denokv server"), allow_http: allowHttp }).prefault({}),
  policies: text.optional().describe("A bundle folder. Default: `policies`, if there is one"),
  issuers: z.array(issuer).max(100).default([]),
  origins: z.record(name, origin).default({}),
  audit: z.strictObject({
    file: text.optional().describe('An extra copy of the events; "-" is stdout'),
    retention: z.string().refine(
      (value) => (parseDuration(value) ?? 0) >= HOUR,
      "expected a duration of 1h or more, such as 90d",
    )
      .default("90d"),
  }).prefault({}),
  integrations: z.record(name, integration).default({}),
  metrics_listen: address.optional().describe("Serves Prometheus text at /metrics"),
  trusted_proxies: z.array(z.string().refine(parseSubnet, "expected an IP address or a range such as 10.0.0.0/8"))
    .default([]).describe("Peers whose X-Forwarded-For is believed"),
  limits: limits.prefault({}),
  log_level: z.enum(["debug", "info", "warn", "error"]).default("info"),
});

export type DeploymentFile = z.output<typeof deploymentSchema>;

/** For editors that check and complete YAML. */
export function deploymentJsonSchema(): Record<string, unknown> {
  return { title: "Postern deploy.yml", ...z.toJSONSchema(deploymentSchema, { io: "input" }) };
}
