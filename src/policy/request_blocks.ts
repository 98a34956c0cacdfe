/** Compiles what a role says of access requests: `request`, `review_requests` and `request_mode`. */

import { DAY, formatDuration } from "./duration.ts";
import { expressionAt, FILTER_LANGUAGE, REVIEW_WHERE_LANGUAGE } from "./expression.ts";
import type { Field } from "./field.ts";
import { kindByResource, kindByShort } from "./kube_kinds.ts";
import { checkKind, unknownShortKind } from "./kube_validation.ts";
import type { SideContext } from "./labels.ts";
import type { Traits } from "./model.ts";
import type { OptionsSpec } from "./options_schema.ts";
import { ANY, literalPattern } from "./pattern.ts";
import { textsAt } from "./personal.ts";
import type { RequestBlock, RequestKind, ReviewBlock, RoleVersion, Threshold } from "./role.ts";
import { compileMatcherBlock, compileMatchers } from "./role_matchers.ts";
import type { RequestSpec } from "./role_schema.ts";

export const MAX_ACCESS_DURATION = 14 * DAY;

export function compileRequestBlock(context: SideContext): RequestBlock {
  const spec = context.spec.request ?? {};
  const field = context.field.child("request");
  if (context.side === "deny") {
    if (spec.thresholds?.length) field.child("thresholds").error("thresholds belong under allow.request, not deny");
    if (spec.reason?.mode || spec.reason?.prompt) {
      field.child("reason").error("reason belongs under allow.request, not deny");
    }
  }
  if (spec.max_duration && spec.max_duration > MAX_ACCESS_DURATION) {
    field.child("max_duration").error(`max_duration ${formatDuration(spec.max_duration)} is above the limit of 14d`);
  }
  const { roles, claimsToRoles, at, matchersFor } = compileMatcherBlock(field, spec);
  return {
    roles,
    claimsToRoles,
    at,
    matchersFor,
    searchAsRoles: compileMatchers(field.child("search_as_roles"), spec.search_as_roles),
    thresholds: (spec.thresholds ?? []).map((item, index) => compileThreshold(field.child("thresholds", index), item)),
    suggestedReviewers: spec.suggested_reviewers ?? [],
    maxDuration: spec.max_duration || undefined,
    reasonRequired: spec.reason?.mode === "required",
    reasonPrompt: spec.reason?.prompt ?? "",
    kinds: (spec.kubernetes_resources ?? []).map(({ kind, api_group: group = "" }, index) =>
      compileKind(field.child("kubernetes_resources", index), kind, group, context.version)
    ),
    annotationsFor: spec.annotations ? compileAnnotations(field.child("annotations"), spec.annotations) : noAnnotations,
  };
}

export function compileReviewBlock(context: SideContext): ReviewBlock {
  const spec = context.spec.review_requests ?? {};
  const field = context.field.child("review_requests");
  const { roles, claimsToRoles, at, matchersFor } = compileMatcherBlock(field, spec);
  return {
    roles,
    claimsToRoles,
    at,
    matchersFor,
    where: expressionAt(field.child("where"), spec.where, REVIEW_WHERE_LANGUAGE),
    previewAsRoles: compileMatchers(field.child("preview_as_roles"), spec.preview_as_roles),
  };
}

/** `options` is the field `spec.options`. */
export function compileRequestMode(options: Field, spec: OptionsSpec): RequestKind[] {
  return (spec.request_mode?.kubernetes_resources ?? []).map(({ kind, name }, index) => {
    const field = options.child("request_mode", "kubernetes_resources", index);
    if (kind !== "*" && !kindByShort(kind)) field.child("kind").error(unknownShortKind(kind));
    return { ...fromShort(field, kind), name: name ? field.child("name").pattern(name) : undefined };
  });
}

function compileThreshold(field: Field, spec: NonNullable<RequestSpec["thresholds"]>[number]): Threshold {
  const { name = "", approve = 0, deny = 0 } = spec;
  if (approve === 0 && deny === 0) field.warn("a threshold with neither approve nor deny never decides anything");
  return {
    name,
    filter: expressionAt(field.child("filter"), spec.filter, FILTER_LANGUAGE),
    approve,
    deny,
    at: field.at,
  };
}

function compileAnnotations(field: Field, written: Traits): RequestBlock["annotationsFor"] {
  const lists = [...written].map(([key, values]) => ({ key, values: textsAt(field.child(key), values) }));
  return (user) => {
    const filled = lists.map(({ key, values }) => [key, values.for(user)] as const);
    return new Map(filled.filter(([, values]) => values.length > 0));
  };
}

function noAnnotations(): Traits {
  return new Map();
}

function compileKind(field: Field, kind: string, group: string, version: RoleVersion): RequestKind {
  checkKind(field, kind, group, version);
  if (version < 8) return fromShort(field, kind);
  const isEveryKind = kind === "*" && group === "*";
  const written = kindByResource(kind, group)?.short ?? (group === "" || isEveryKind ? kind : `${kind}.${group}`);
  return { kind, group: field.child("api_group").pattern(group), written, at: field.at };
}

function fromShort({ at }: Field, short: string): RequestKind {
  const kind = kindByShort(short);
  return { kind: kind?.plural ?? short, group: kind ? literalPattern(kind.group) : ANY, written: short, at };
}
