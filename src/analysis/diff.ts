/** What changes in access between two bundles. Comments, order, descriptions and tests are no change. */

import type { Bundle } from "../policy/bundle_model.ts";
import { loadBundle } from "../policy/bundle.ts";
import type { Cluster } from "../policy/model.ts";
import type { Role } from "../policy/role.ts";
import {
  type Aspects,
  clusterAspects,
  connectorAspects,
  monitoringAspects,
  noRoleAspects,
  roleAspects,
  userAspects,
} from "./aspects.ts";
import { flowText } from "./flow_text.ts";
import { netOf, stanceOf } from "./reach.ts";
import { referencesOfRole } from "./references.ts";
import type { AccessChange, AccessDiff, AspectChange } from "./results.ts";
import { whenRequestable } from "./who_can.ts";

export interface DiffLimits {
  /** The most documents to list. */
  readonly changes: number;
  /** The most values to list as added, and as removed, in one aspect. */
  readonly values: number;
}

const DEFAULT_LIMITS: DiffLimits = { changes: 200, values: 25 };
const MAX_VALUE_LENGTH = 4096;
const NONE: Aspects = new Map();

/** The clusters and role names against which a role is tried. */
interface Ground {
  readonly clusters: readonly Cluster[];
  readonly roles: readonly string[];
}

/** With no `before`, all of `after` is new. */
export function diffAccess(before: Bundle | undefined, after: Bundle, limits = DEFAULT_LIMITS): AccessDiff {
  const old = before ?? loadBundle([]);
  const rules = (bundle: Bundle): Map<string, Bundle["monitoringRules"][number]> =>
    new Map(bundle.monitoringRules.map((rule) => [rule.name, rule]));
  const roles = compare("role", rewritten(old, after), rewritten(after, old), roleAspects, noRoleAspects());
  const clusters = compare("kube_cluster", old.clusters, after.clusters, clusterAspects);
  const edited = [
    ...compare("oidc", old.connectors, after.connectors, connectorAspects),
    ...compare("access_monitoring_rule", rules(old), rules(after), monitoringAspects),
    ...roles,
    ...compare("user", old.users, after.users, userAspects),
    ...clusters,
  ];

  const effectsOn = (name: string, grounds: readonly Ground[]): AspectChange[] =>
    aspectChanges(effectsOf(old.roles.get(name), grounds[0]), effectsOf(after.roles.get(name), grounds[1]));
  const whole = [old, after].map((bundle) => groundOf(bundle, bundle.clusters.keys(), bundle.roles.keys()));
  const changes = edited.slice(0, limits.changes).map((change) =>
    change.kind === "role" ? { ...change, aspects: [...effectsOn(change.name, whole), ...change.aspects] } : change
  );
  let omitted = edited.length - changes.length;

  // A role that is written as before can gain or lose only among the clusters and the role names that changed.
  const cameOrWent = roles.filter(({ status }) => status !== "changed").map(({ name }) => name);
  const moved = [old, after].map((bundle) => groundOf(bundle, clusters.map(({ name }) => name), cameOrWent));
  const editedRoles = new Set(roles.map(({ name }) => name));
  for (const name of clusters.length + cameOrWent.length > 0 ? after.roles.keys() : []) {
    const aspects = editedRoles.has(name) ? [] : effectsOn(name, moved);
    if (aspects.length === 0) continue;
    if (changes.length < limits.changes) changes.push({ kind: "role", name, status: "changed", aspects });
    else omitted++;
  }
  return { changes: changes.map((change) => bounded(change, limits.values)), omitted };
}

/** The roles of `bundle` that `other` does not have as they are. It spares most roles the slower comparison. */
function rewritten(bundle: Bundle, other: Bundle): Map<string, Role> {
  return new Map(
    [...bundle.roles].filter(([name, { version, labels, spec }]) => {
      const twin = other.roles.get(name);
      return !twin || version !== twin.version || !isSame(labels, twin.labels) || !isSame(spec, twin.spec);
    }),
  );
}

function isSame(a: unknown, b: unknown): boolean {
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return a === b;
  if (a instanceof Map) return b instanceof Map && isSame([...a], [...b]);
  const [left, right] = [a as Record<string, unknown>, b as Record<string, unknown>];
  const keys = Object.keys(left);
  return keys.length === Object.keys(right).length &&
    keys.every((key) => key in right && isSame(left[key], right[key]));
}

function compare<Document>(
  kind: AccessChange["kind"],
  before: ReadonlyMap<string, Document>,
  after: ReadonlyMap<string, Document>,
  aspectsOf: (document: Document) => Aspects,
  absent: Aspects = NONE,
): AccessChange[] {
  return [...new Set([...before.keys(), ...after.keys()])].sort().flatMap((name) => {
    const [old, now] = [before.get(name), after.get(name)];
    const aspects = aspectChanges(old ? aspectsOf(old) : absent, now ? aspectsOf(now) : absent);
    if (!old) return { kind, name, status: "added", aspects };
    if (!now) return { kind, name, status: "removed", aspects };
    return aspects.length > 0 ? { kind, name, status: "changed", aspects } : [];
  });
}

function aspectChanges(before: Aspects, after: Aspects): AspectChange[] {
  const changes: AspectChange[] = [];
  for (const aspect of new Set([...before.keys(), ...after.keys()])) {
    const [old = [], now = []] = [before.get(aspect), after.get(aspect)];
    if (old.length === now.length && old.every((value, index) => value === now[index])) continue;
    const added = [...new Set(now).difference(new Set(old))];
    const removed = [...new Set(old).difference(new Set(now))];
    if (added.length + removed.length > 0) changes.push({ aspect, added, removed, omitted: 0 });
  }
  return changes;
}

function groundOf(bundle: Bundle, clusters: Iterable<string>, roles: Iterable<string>): Ground {
  return {
    clusters: [...clusters].flatMap((name) => bundle.clusters.get(name) ?? []),
    roles: [...roles].filter((name) => bundle.roles.has(name)),
  };
}

const ROLE_LISTS = { request: "requestable_roles", search: "search_roles", review: "reviewable_roles" } as const;

/** What the role's patterns come to, among these clusters and roles. */
function effectsOf(role: Role | undefined, ground: Ground): Aspects {
  if (!role) return NONE;
  const effects = new Map<string, string[]>();
  const add = (aspect: string, name: string, when: string | undefined): void => {
    if (when === undefined) return;
    if (!effects.has(aspect)) effects.set(aspect, []);
    effects.get(aspect)!.push(when === "always" ? flowText(name) : `${flowText(name)} (depending on traits)`);
  };
  const stanceOn = stanceOf(role);
  for (const cluster of ground.clusters) {
    const stance = stanceOn(cluster);
    add("clusters", cluster.name, netOf(stance));
    add("denied_clusters", cluster.name, stance.denies);
  }
  const references = ground.roles.length > 0 ? referencesOfRole(role) : [];
  for (const name of references.length > 0 ? ground.roles : []) {
    const own = references.filter((reference) => reference.matches(name));
    if (own.length === 0) continue;
    for (const use of ["request", "search", "review"] as const) add(ROLE_LISTS[use], name, whenRequestable(own, use));
  }
  return effects;
}

function bounded(change: AccessChange, most: number): AccessChange {
  const cut = (values: string[]): string[] =>
    values.slice(0, most).map((value) =>
      value.length > MAX_VALUE_LENGTH ? `${value.slice(0, MAX_VALUE_LENGTH)}…` : value
    );
  const aspects = change.aspects.map(({ aspect, added, removed }) => {
    const omitted = Math.max(0, added.length - most) + Math.max(0, removed.length - most);
    return { aspect, added: cut(added), removed: cut(removed), omitted };
  });
  return { ...change, aspects };
}
