/** Compiles `X_labels` and `X_labels_expression`, with the defaults of v3. */

import { expressionAt, LABEL_LANGUAGE } from "./expression.ts";
import type { Field } from "./field.ts";
import { type LabelMap, type Requirement, Selector } from "./label_selector.ts";
import type { LabelSelector, TargetKind } from "./model.ts";
import { anyOf, EMPTY } from "./pattern.ts";
import { derive, fixed, patternsAt, type Personal, templateAt } from "./personal.ts";
import { quote } from "./problem.ts";
import type { RoleVersion, Side } from "./role.ts";
import { LABEL_KINDS, type SideSpec } from "./role_schema.ts";
import { expandText, hasTemplate } from "./template.ts";

type LabelKind = typeof LABEL_KINDS[number];
type WrittenMap = ReadonlyMap<string, readonly string[]>;

export interface SideContext {
  readonly side: Side;
  readonly version: RoleVersion;
  readonly spec: SideSpec;
  /** `spec.allow` or `spec.deny`. */
  readonly field: Field;
}

const KEYS = LABEL_KINDS.map((
  kind,
) => ({ kind, map: `${kind}_labels`, expression: `${kind}_labels_expression` } as const));
const KEYS_BY_FIELD = new Map(
  KEYS.flatMap((keys): [string, typeof keys][] => [[keys.map, keys], [keys.expression, keys]]),
);
const EVERYTHING: Personal<LabelMap> = fixed("everything");

export function compileLabels(context: SideContext): Personal<Record<TargetKind, LabelSelector>> {
  const { side, field } = context;
  const spec = withoutAlias(context);
  const selectors = new Map<LabelKind, Personal<LabelSelector>>();
  // Before v4 a role that says nothing may have defaults.
  for (const keys of context.version === 3 ? KEYS : writtenKeys(spec)) {
    const written = spec[keys.map];
    const text = spec[keys.expression];
    const hasDefault = !written && hasDefaultLabels(keys.kind, context);
    if (keys.kind === "database" || (!written?.size && !text && !hasDefault)) continue;
    const mapField = field.child(writtenKey(context.spec, keys.map));
    const expressionField = field.child(writtenKey(context.spec, keys.expression));
    const map = hasDefault ? EVERYTHING : written?.size ? compileMap(mapField, written, side) : undefined;
    const expression = expressionAt(expressionField, text, LABEL_LANGUAGE);
    const readsUser = expression?.uses.has("user.metadata.name") || expression?.uses.has("user.spec.traits");
    const { at } = written?.size || !text ? mapField : expressionField;
    const isPersonal = Boolean(readsUser || map?.isPersonal);
    selectors.set(
      keys.kind,
      derive([{ isPersonal }], (user) => new Selector(side, at, map?.for(user), expression, user)),
    );
  }
  const { at } = field;
  const none = derive([], (user) => new Selector(side, at, undefined, undefined, user));
  const asked = (["kubernetes", "node", "app", "db", "windows_desktop"] as const).map((kind) =>
    selectors.get(kind) ?? none
  );
  return derive(asked, (user) => {
    const [kubernetes, node, app, db, windows_desktop] = asked.map((selector) => selector.for(user));
    return { kubernetes, node, app, db, windows_desktop };
  });
}

function writtenKeys(spec: SideSpec): Set<typeof KEYS[number]> {
  return new Set(Object.keys(spec).flatMap((key) => KEYS_BY_FIELD.get(key) ?? []));
}

/** Whether the role's labels could admit some cluster, whatever the user's traits. */
export function hasClusterLabels(context: SideContext): boolean {
  const { kubernetes_labels: map, kubernetes_labels_expression: expression } = context.spec;
  return Boolean(expression) || (map ? map.size > 0 : hasDefaultLabels("kubernetes", context));
}

function hasDefaultLabels(kind: LabelKind, { side, version, spec }: SideContext): boolean {
  if (version !== 3 || side !== "allow") return false;
  return kind === "kubernetes" || kind === "app" || kind === "db" || (kind === "node" && Boolean(spec.logins?.length));
}

/** `database_labels` is another spelling of `db_labels`. */
function withoutAlias({ spec, field }: SideContext): SideSpec {
  if (!spec.database_labels && !spec.database_labels_expression) return spec;
  for (const suffix of ["labels", "labels_expression"] as const) {
    if (spec[`db_${suffix}`] && spec[`database_${suffix}`]) {
      field.child(`database_${suffix}`).error(`db_${suffix} and database_${suffix} are one field: write only one`);
    }
  }
  return {
    ...spec,
    db_labels: spec.db_labels ?? spec.database_labels,
    db_labels_expression: spec.db_labels_expression || spec.database_labels_expression,
  };
}

function writtenKey(spec: SideSpec, key: keyof SideSpec): string {
  return !spec[key] && /^db_labels/.test(key) ? key.replace("db", "database") : key;
}

function compileMap(field: Field, written: WrittenMap, side: Side): Personal<LabelMap> {
  const requirements = [...written].map(([key, values]) => compileRequirement(field.child(key), key, values, side));
  const wildcard = written.get("*");
  if (wildcard) {
    if (wildcard.length !== 1 || wildcard[0] !== "*") {
      field.child("*").error(`the key "*" takes only the value "*", not [${wildcard.map(quote).join(", ")}]`);
    }
    return EVERYTHING;
  }
  return derive(requirements, (user) => {
    const filled = requirements.map((requirement) => requirement.for(user));
    // Only a trait can give the key `*` here, and only in deny is it a wildcard.
    return side === "deny" && filled.some(({ key }) => key === "*") ? "everything" : filled;
  });
}

function compileRequirement(
  field: Field,
  writtenKey: string,
  texts: readonly string[],
  side: Side,
): Personal<Requirement> {
  for (const text of [writtenKey, ...texts]) {
    // Pasted text brings these, and a deny that has one never matches.
    if (/^[\s\u200b]|[\s\u200b]$/.test(text) && !hasTemplate(text)) {
      field.warn(`${quote(text)} starts or ends with white space, which a label must have too in order to match`);
    }
  }
  const key = templateAt(field, writtenKey);
  const patterns = texts.map((text, index) => patternsAt(texts.length > 1 ? field.child(index) : field, text, side));
  return derive([{ isPersonal: typeof key !== "string" }, ...patterns], (user) => {
    const values = patterns.flatMap((personal) => {
      const filled = personal.for(user);
      return filled.length === 0 && side === "deny" ? [EMPTY] : filled;
    });
    return {
      key: expandText(key, user).at(0),
      writtenKey,
      values,
      value: values.length > 0 ? anyOf(values) : undefined,
    };
  });
}
