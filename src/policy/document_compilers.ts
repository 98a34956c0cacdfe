/** Compiles the small kinds of document: users, connectors, clusters and monitoring rules. */

import type { BundleUser, ClaimMapping, Connector, MonitoringRule } from "./bundle_model.ts";
import {
  type ClusterDocument,
  type ConnectorDocument,
  IGNORED_CLUSTER_FIELDS,
  type MonitoringRuleDocument,
  type UserDocument,
} from "./document_schemas.ts";
import { expressionAt, MONITORING_LANGUAGE } from "./expression.ts";
import type { Field } from "./field.ts";
import type { Cluster } from "./model.ts";
import { quote } from "./problem.ts";
import type { References } from "./references.ts";
import { expandReplacement, referencesIn } from "./regexp.ts";
import { compileClaimValue } from "./role_matchers.ts";
import type { ClaimMappingSpec } from "./role_schema.ts";

export function compileUser(root: Field, { metadata, spec = {} }: UserDocument, references: References): BundleUser {
  const { roles = [], traits = new Map() } = spec;
  roles.forEach((role, index) => references.use("role", role, root.child("spec", "roles", index)));
  return { name: metadata.name, roles: [...new Set(roles)], traits, at: root.at };
}

export function compileConnector(
  root: Field,
  { metadata, spec }: ConnectorDocument,
  references: References,
): Connector {
  const field = root.child("spec", "claims_to_roles");
  if (spec.claims_to_roles.length === 0) field.error("claims_to_roles is empty, so nobody would get a role");
  const stated = (["issuer_url", "client_id", "username_claim"] as const).flatMap((key) =>
    spec[key] ? [[key, { value: spec[key], at: root.child("spec", key).at }]] : []
  );
  return {
    name: metadata.name,
    at: root.at,
    mappings: spec.claims_to_roles.map((mapping, index) => compileMapping(field.child(index), mapping, references)),
    stated: Object.fromEntries(stated),
  };
}

function compileMapping(
  field: Field,
  { claim, value: text, roles }: ClaimMappingSpec,
  references: References,
): ClaimMapping {
  const { value, capture } = compileClaimValue(field.child("value"), text);
  if (roles.length === 0) field.child("roles").error("a mapping needs roles");
  roles.forEach((role, index) => {
    const roleField = field.child("roles", index);
    const written = expandReplacement(role, () => "");
    if (referencesIn(role).length === 0) {
      if (role !== "") references.use("role", written, roleField);
    } else if (written === "") {
      roleField.warn(
        `${quote(role)} lets the claim ${quote(claim)} name any role, the preset "editor" too. Add a prefix`,
      );
    }
  });
  const rolesFor = (item: string): string[] => {
    const captures = capture(item);
    return captures ? roles.map((role) => expandReplacement(role, captures)).filter((name) => name !== "") : [];
  };
  return { claim, value, roles, at: field.at, rolesFor };
}

export function compileCluster(root: Field, { metadata, spec = {} }: ClusterDocument): Cluster {
  for (const key of IGNORED_CLUSTER_FIELDS) {
    if (isEmpty(spec[key])) continue;
    const advice = key === "dynamic_labels"
      ? "Roles see only metadata.labels"
      : "An origin in deploy.yml says how to reach a cluster";
    root.child("spec", key).warn(`${key} is ignored and not stored. ${advice}`);
  }
  const { name, labels = new Map() } = metadata;
  return { name, site: spec.site, origin: spec.origin ?? name, labels, at: root.at };
}

function isEmpty(value: unknown): boolean {
  return value === undefined || value === null || value === "" ||
    (typeof value === "object" && Object.values(value).every(isEmpty));
}

export function compileMonitoringRule(
  root: Field,
  { metadata, spec }: MonitoringRuleDocument,
): MonitoringRule | undefined {
  const field = root.child("spec");
  const { notification, automatic_review: review } = spec;
  if (spec.subjects.length === 0) field.child("subjects").error("subjects must be [access_request]");
  if (review && !spec.desired_state) {
    field.child("desired_state").error("automatic_review needs desired_state: reviewed");
  }
  if (!review && spec.desired_state) field.child("automatic_review").error("desired_state needs automatic_review");
  if (!review && !spec.desired_state && !notification) field.error("a rule needs notification or automatic_review");
  const condition = expressionAt(field.child("condition"), spec.condition, MONITORING_LANGUAGE);
  return condition && {
    name: metadata.name,
    at: root.at,
    condition,
    notification: notification && { name: notification.name, recipients: notification.recipients ?? [] },
    decision: review?.decision,
  };
}
