/** Decides on a label map and a label expression whose templates are filled in. */

import { type Expression, outcomeOf } from "./expression.ts";
import type { LabelScope } from "./expression_scopes.ts";
import type { Labels, LabelSelector, Pattern, Source, User } from "./model.ts";
import { quote } from "./problem.ts";
import type { Side } from "./role.ts";

export interface Requirement {
  /** Absent when a template gave no key. Nothing meets such a requirement. */
  readonly key?: string;
  readonly writtenKey: string;
  /** Any of the values. Absent when there are none. */
  readonly value?: Pattern;
  readonly values: readonly Pattern[];
}

/** `everything` is the map `"*": "*"`. A list is never empty. */
export type LabelMap = readonly Requirement[] | "everything";

export class Selector implements LabelSelector {
  readonly isEmpty: boolean;

  constructor(
    readonly side: Side,
    readonly at: Source,
    readonly map: LabelMap | undefined,
    readonly expression: Expression<LabelScope> | undefined,
    readonly user: User,
  ) {
    this.isEmpty = !map && !expression;
  }

  matches(labels: Labels): boolean {
    const { map, expression, user } = this;
    const mapMatches = map !== undefined && !firstUnmet(map, labels);
    if (!expression) return mapMatches;
    if (this.side === "deny") return mapMatches || outcomeOf(expression, { labels, user }) !== false;
    return (mapMatches || !map) && outcomeOf(expression, { labels, user }) === true;
  }

  explain(labels: Labels): string {
    const phrases: string[] = [];
    if (this.map) phrases.push(explainMap(this.map, labels));
    if (this.expression) {
      const outcome = outcomeOf(this.expression, { labels, user: this.user });
      const verdict = typeof outcome === "boolean"
        ? `is ${outcome}`
        : `failed (${outcome.message}), which counts as ${this.side === "deny"}`;
      phrases.push(`the expression ${quote(this.expression.text.replace(/\s+/g, " "))} ${verdict}`);
    }
    return phrases.join(", and ") || "the role names no labels";
  }
}

function firstUnmet(map: LabelMap, labels: Labels): Requirement | undefined {
  if (map === "everything") return undefined;
  for (const requirement of map) {
    const actual = requirement.key === undefined ? undefined : labels.get(requirement.key);
    if (actual === undefined || !requirement.value?.matches(actual)) return requirement;
  }
  return undefined;
}

function explainMap(map: LabelMap, labels: Labels): string {
  if (map === "everything") return '"*": "*" matches any labels';
  const unmet = firstUnmet(map, labels);
  if (!unmet) return `the labels match ${map.map(({ key }) => `${key}=${labels.get(key!)}`).join(", ")}`;
  if (unmet.key === undefined) return `the user's traits give no label key for ${quote(unmet.writtenKey)}`;
  if (unmet.values.length === 0) return `the role has no value for the label ${quote(unmet.key)} for this user`;
  const actual = labels.get(unmet.key);
  if (actual === undefined) return `there is no label ${quote(unmet.key)}`;
  const wanted = unmet.values.slice(0, 10).map(({ text }) => quote(text)).join(" or ");
  return `the label ${quote(unmet.key)} is ${quote(actual)}, not ${wanted}${unmet.values.length > 10 ? " or …" : ""}`;
}
