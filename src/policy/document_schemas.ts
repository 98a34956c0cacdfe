/** The shape of each kind of document in a bundle. */

import { z } from "zod";
import { policyTestSpecSchema } from "./policy_test_schema.ts";
import { claimMappingSchema, roleSpecSchema } from "./role_schema.ts";
import { fields, ignored, labelMap, listMap, nonEmptyText, optional, scalar, text, texts } from "./schema_parts.ts";

export const MAX_NAME_LENGTH = 512;

const name = scalar(
  `a name of 1 to ${MAX_NAME_LENGTH} characters, none of them a control character`,
  { type: "string", minLength: 1, maxLength: MAX_NAME_LENGTH },
  (value) => value !== "" && value.length <= MAX_NAME_LENGTH && !/\p{Cc}/u.test(value) ? value : undefined,
);

const common = {
  metadata: fields({
    name,
    ...optional({ description: text, labels: labelMap }),
    ...ignored("id", "revision", "namespace", "expires"),
  }),
  ...ignored("sub_kind", "status"),
};

const role = fields({
  kind: z.literal("role"),
  version: z.enum(["v3", "v4", "v5", "v6", "v7", "v8"]),
  ...common,
  spec: roleSpecSchema.optional(),
});

const user = fields({
  kind: z.literal("user"),
  version: z.enum(["v2"]),
  ...common,
  spec: fields({
    ...optional({ roles: texts, traits: listMap }),
    ...ignored("status", "expires", "created_by", "local_auth", "trusted_device_ids"),
    ...ignored("oidc_identities", "saml_identities", "github_identities"),
  }).optional(),
});

const oidc = fields({
  kind: z.literal("oidc"),
  version: z.enum(["v2", "v3"]),
  ...common,
  spec: fields({
    claims_to_roles: z.array(claimMappingSchema),
    ...optional({ issuer_url: text, client_id: text, username_claim: text }),
    ...ignored("scope", "display", "client_secret", "redirect_url", "acr_values", "provider", "prompt", "max_age"),
    ...ignored("allow_unverified_email", "pkce_mode", "request_object_mode", "user_matchers", "mfa"),
    ...ignored("client_redirect_settings", "entra_id_groups_provider"),
    ...ignored("google_admin_email", "google_service_account", "google_service_account_uri"),
  }),
});

/** What exports say about reaching a cluster. Only deploy.yml may say that. */
export const IGNORED_CLUSTER_FIELDS = ["aws", "azure", "gcp", "dynamic_labels", "kubeconfig"] as const;

const kubeCluster = fields({
  kind: z.literal("kube_cluster"),
  version: z.enum(["v3"]),
  ...common,
  spec: fields({ ...optional({ origin: name, site: name }), ...ignored(...IGNORED_CLUSTER_FIELDS) }).optional(),
});

const monitoringRule = fields({
  kind: z.literal("access_monitoring_rule"),
  version: z.enum(["v1"]),
  ...common,
  spec: fields({
    subjects: z.array(z.enum(["access_request"])),
    condition: nonEmptyText,
    ...optional({
      notification: fields({ name: nonEmptyText, recipients: texts.optional() }),
      desired_state: z.enum(["reviewed", ""]),
      automatic_review: fields({ integration: z.enum(["builtin"]), decision: z.enum(["APPROVED", "DENIED"]) }),
    }),
  }),
});

const policyTest = fields({
  kind: z.literal("policy_test"),
  version: z.enum(["v1"]),
  ...common,
  spec: policyTestSpecSchema,
});

export const DOCUMENT_SCHEMAS = {
  role,
  user,
  oidc,
  kube_cluster: kubeCluster,
  access_monitoring_rule: monitoringRule,
  policy_test: policyTest,
};

export type DocumentKind = keyof typeof DOCUMENT_SCHEMAS;
export type BundleDocument = z.output<typeof DOCUMENT_SCHEMAS[DocumentKind]>;
export type RoleDocument = z.output<typeof role>;
export type UserDocument = z.output<typeof user>;
export type ConnectorDocument = z.output<typeof oidc>;
export type ClusterDocument = z.output<typeof kubeCluster>;
export type MonitoringRuleDocument = z.output<typeof monitoringRule>;
export type PolicyTestDocument = z.output<typeof policyTest>;

/** A JSON Schema, for editors, of one document of a bundle or a list of them. */
export function bundleJsonSchema(): Record<string, unknown> {
  const document = z.union(Object.values(DOCUMENT_SCHEMAS));
  const schema = z.toJSONSchema(z.union([document, z.array(document)]), {
    io: "input",
    target: "draft-7",
    reused: "ref",
    override: ({ jsonSchema }) => allowNulls(jsonSchema),
  });
  return { ...schema, title: "Postern policy bundle" };
}

/** A null is an absent field, so it is as good as leaving an optional one out. */
function allowNulls({ properties = {}, required = [] }: z.core.JSONSchema.BaseSchema): void {
  for (const [key, property] of Object.entries(properties)) {
    if (typeof property !== "object" || required.includes(key) || property.anyOf?.at(-1)?.type === "null") continue;
    properties[key] = { anyOf: [property, { type: "null" }] };
  }
}
