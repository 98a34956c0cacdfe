import type { HeldRole } from "../policy/held_role.ts";
import type { Authority, DenyEntry, Reach } from "./authority.ts";
import {
  allowEntryMatches,
  allowsAll,
  allowsPart,
  coversAll,
  coversObject,
  coversPart,
  deniesAll,
  denyEntryMatches,
  type Entry,
  hasVerb,
} from "./entries.ts";
import type { KubeRequest } from "./request.ts";
import { scopeOf } from "./scope.ts";
import type { Refusal } from "./status.ts";

/** Which items of a collection may be seen. Every part holds only entries that could match some item. */
export interface ItemRules {
  /** Absent when every item is allowed. */
  readonly allow?: readonly Entry[];
  /** Absent when every item is within the grant. */
  readonly scope?: readonly Entry[];
  readonly deny: readonly DenyEntry[];
}

/** What the `kubernetes_resources` of one authority say of a request. */
export type Verdict =
  | { readonly roles: readonly HeldRole[]; readonly items?: ItemRules }
  | { readonly roles?: undefined; readonly deniedBy?: Refusal["deniedBy"] };

const NOT_ALLOWED: Verdict = {};

export function judgeResource(authority: Authority, reach: Reach, request: KubeRequest): Verdict {
  if (request.shape === "open") return { roles: reach.roles };
  if (request.shape === "collection") return judgeCollection(authority, reach, request);
  const verdict = judgeObject(authority, reach, request);
  if (verdict.roles === undefined || !maySpanNamespaces(request)) return verdict;
  return judgeCollection(authority, { ...reach, roles: verdict.roles }, request);
}

/** `/watch/widgets/a` looks like one cluster-wide object. For a namespaced custom resource, it is every `a` there is. */
function maySpanNamespaces({ verb, group, resource, namespace }: KubeRequest): boolean {
  return verb === "watch" && namespace === "" && scopeOf(group, resource) !== "cluster";
}

/** Whether the rules let through every item that no deny removes. */
export function isWhole(items: ItemRules | undefined): boolean {
  return items?.allow === undefined && items?.scope === undefined;
}

export function keepsItem(items: ItemRules, request: KubeRequest, namespace: string, name: string): boolean {
  const { verb, group, resource } = request;
  // An item that names no namespace must not slip past a deny of the namespace that was listed.
  const object = { group, resource, namespace: namespace || request.namespace, name };
  return (items.allow?.some((entry) => allowEntryMatches(entry, verb, object)) ?? true) &&
    (items.scope?.some((entry) => coversObject(entry, object)) ?? true) &&
    !items.deny.some(({ entry }) => denyEntryMatches(entry, verb, object));
}

function judgeObject(authority: Authority, reach: Reach, request: KubeRequest): Verdict {
  const { verb, alsoExec } = request;
  const generated = request.generateName ? { ...request, name: request.generateName } : undefined;
  for (const { role, entry } of authority.denyEntries) {
    if (
      denyEntryMatches(entry, verb, request) ||
      (alsoExec && denyEntryMatches(entry, "exec", request)) ||
      (generated && denyEntryMatches(entry, verb, generated))
    ) return { deniedBy: { role, at: entry.at } };
  }
  if (reach.scope?.some((entry) => coversObject(entry, request)) === false) return NOT_ALLOWED;
  const roles = reach.roles.filter((role) =>
    allowsObject(role, verb, request) && (!alsoExec || allowsObject(role, "exec", request))
  );
  return roles.length === 0 ? NOT_ALLOWED : { roles };
}

function allowsObject(role: HeldRole, verb: string, request: KubeRequest): boolean {
  for (const entry of role.allow.kubeResources) if (allowEntryMatches(entry, verb, request)) return true;
  return false;
}

function judgeCollection(authority: Authority, reach: Reach, request: KubeRequest): Verdict {
  const { verb } = request;
  const deny = authority.denyEntries.filter(({ entry }) => hasVerb(entry, verb) && coversPart(entry, request));
  const denier = deny.find(({ entry }) => deniesAll(entry, verb, request));
  if (denier) return { deniedBy: { role: denier.role, at: denier.entry.at } };

  const allow: Entry[] = [];
  for (const role of reach.roles) {
    for (const entry of role.allow.kubeResources) if (allowsPart(entry, verb, request)) allow.push(entry);
  }
  const scope = reach.scope?.filter((entry) => coversPart(entry, request) && canHold(entry, request));
  if (allow.length === 0 || scope?.length === 0) return NOT_ALLOWED;

  const items: ItemRules = {
    allow: allow.some((entry) => allowsAll(entry, verb, request)) ? undefined : allow,
    scope: scope?.some((entry) => coversAll(entry, request)) ? undefined : scope,
    deny,
  };
  return { roles: reach.roles, items: isWhole(items) && deny.length === 0 ? undefined : items };
}

/** A grant of a namespace holds no nodes, so listing them is refused, not answered with an empty list. */
function canHold(entry: Entry, { group, resource }: KubeRequest): boolean {
  return entry.kind !== "*" || scopeOf(group, resource) !== "cluster";
}

/** Whether two sets of rules are written alike, and so keep the same items. */
export function isSameFilter(left: ItemRules | undefined, right: ItemRules | undefined): boolean {
  return left === right || (left !== undefined && right !== undefined && spell(left) === spell(right));
}

function spell({ allow, scope, deny }: ItemRules): string {
  const spellAll = (entries: readonly Entry[] | undefined): string[] | undefined =>
    entries && [...new Set(entries.map(spellEntry))].sort();
  return JSON.stringify([spellAll(allow), spellAll(scope), spellAll(deny.map(({ entry }) => entry))]);
}

function spellEntry({ kind, namespace, name }: Entry): string {
  return JSON.stringify([kind, namespace.kind, namespace.text, name.kind, name.text]);
}
