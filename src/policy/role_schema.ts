/** The shape of a role's `spec`. What its text means is checked when the role is compiled. */

import { z } from "zod";
import { optionsSchema } from "./options_schema.ts";
import { count, duration, fields, listMap, nonEmptyText, optional, patternMap, text, texts } from "./schema_parts.ts";

export const claimMappingSchema = fields({ claim: nonEmptyText, value: text, roles: texts });

const kubeResource = fields(optional({ kind: text, api_group: text, namespace: text, name: text, verbs: texts }));

const rule = fields(optional({ resources: texts, verbs: texts, where: text, actions: texts }));

const request = fields(optional({
  roles: texts,
  search_as_roles: texts,
  claims_to_roles: z.array(claimMappingSchema),
  thresholds: z.array(fields(optional({ name: text, filter: text, approve: count, deny: count }))),
  annotations: listMap,
  suggested_reviewers: texts,
  max_duration: duration,
  reason: fields(optional({ mode: z.enum(["required", "optional", ""]), prompt: text })),
  kubernetes_resources: z.array(fields({ kind: nonEmptyText, api_group: text.optional() })),
}));

const reviewRequests = fields(optional({
  roles: texts,
  claims_to_roles: z.array(claimMappingSchema),
  where: text,
  preview_as_roles: texts,
  submit_for_users: texts,
}));

/** Every X of `X_labels` and `X_labels_expression`. Postern is asked about the first five, and `database` is `db`. */
export const LABEL_KINDS = [
  "kubernetes",
  "node",
  "app",
  "db",
  "windows_desktop",
  "database",
  "cluster",
  "db_service",
  "group",
  "workload_identity",
  "linux_desktop",
  "beam",
] as const;

/** The lists that take templates. */
export const TEXT_LISTS = [
  "logins",
  "windows_desktop_logins",
  "kubernetes_users",
  "kubernetes_groups",
  "linux_desktop_logins",
  "db_users",
  "db_names",
  "db_roles",
  "aws_role_arns",
  "azure_identities",
  "gcp_service_accounts",
  "host_groups",
  "host_sudoers",
  "desktop_groups",
] as const;

function each<Key extends string, Schema>(keys: readonly Key[], schema: Schema): Record<Key, Schema> {
  return Object.fromEntries(keys.map((key) => [key, schema])) as Record<Key, Schema>;
}

const side = fields(optional({
  ...each(LABEL_KINDS.map((kind) => `${kind}_labels` as const), patternMap),
  ...each(LABEL_KINDS.map((kind) => `${kind}_labels_expression` as const), text),
  ...each(TEXT_LISTS, texts),
  rules: z.array(rule),
  kubernetes_resources: z.array(kubeResource),
  request,
  review_requests: reviewRequests,
  impersonate: fields(optional({ users: texts, roles: texts, where: text })),
  mcp: fields(optional({ tools: texts })),
  github_permissions: z.array(fields(optional({ orgs: texts }))),
  namespaces: texts,
  join_sessions: z.array(fields(optional({ name: text, roles: texts, kinds: texts, modes: texts }))),
  require_session_join: z.array(
    fields(optional({ name: text, filter: text, kinds: texts, modes: texts, count, on_leave: text })),
  ),
  db_permissions: z.array(fields(optional({ match: patternMap, permissions: texts }))),
  spiffe: z.array(fields(optional({ path: text, dns_sans: texts, ip_sans: texts }))),
  account_assignments: z.array(fields(optional({ account: text, permission_set: text }))),
}));

export const roleSpecSchema = fields(optional({ allow: side, deny: side, options: optionsSchema }));

/** Keys are those of the YAML. Label maps and annotations are Maps of lists, and durations are milliseconds. */
export type RoleSpec = z.output<typeof roleSpecSchema>;
export type SideSpec = z.output<typeof side>;
export type KubeResourceSpec = z.output<typeof kubeResource>;
export type RuleSpec = z.output<typeof rule>;
export type RequestSpec = z.output<typeof request>;
export type ReviewSpec = z.output<typeof reviewRequests>;
export type ClaimMappingSpec = z.output<typeof claimMappingSchema>;
