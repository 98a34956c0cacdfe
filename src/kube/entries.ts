import { KUBE_VERBS, type KubeEntry, type KubeVerb, type Pattern } from "../policy/model.ts";
import { scopeOf } from "./scope.ts";

/** What is needed of a `kubernetes_resources` entry to match it. A requested resource has this form too. */
export type Entry = Omit<KubeEntry, "at">;

/** A kind of resource, in one namespace or (`""`) in none or all. */
export interface Collection {
  readonly group: string;
  readonly resource: string;
  readonly namespace: string;
}

export interface KubeObject extends Collection {
  readonly name: string;
}

/** Only `*` has a verb that roles cannot name, such as the `bind` of a `can-i` question. */
export function hasVerb(entry: Entry, verb: string): boolean {
  return entry.verbs.has(verb as KubeVerb) || entry.verbs.size === KUBE_VERBS.length;
}

export function allowEntryMatches(entry: Entry, verb: string, object: KubeObject): boolean {
  if (!hasVerb(entry, verb)) return false;
  return coversObject(entry, object) || (showsNamespaces(entry, verb, object) && entry.namespace.matches(object.name));
}

export function denyEntryMatches(entry: Entry, verb: string, object: KubeObject): boolean {
  return hasVerb(entry, verb) && coversObject(entry, object);
}

/** Whether the entry is about this very object, verbs aside. */
export function coversObject(entry: Entry, object: KubeObject): boolean {
  if (!hasKind(entry, object)) return false;
  if (isNamespaces(object)) return namespaceNamePattern(entry).matches(object.name);
  const inNamespace = object.namespace === "" ? reachesClusterWide(entry) : entry.namespace.matches(object.namespace);
  return inNamespace && entry.name.matches(object.name);
}

/** Whether the entry could be about some item of the collection, verbs aside. */
export function coversPart(entry: Entry, collection: Collection): boolean {
  if (!hasKind(entry, collection)) return false;
  return collection.namespace === "" || isNamespaces(collection) || entry.namespace.matches(collection.namespace);
}

/** Whether the entry is surely about every item of the collection, verbs aside. When in doubt, it is not. */
export function coversAll(entry: Entry, collection: Collection): boolean {
  if (!hasKind(entry, collection)) return false;
  if (isNamespaces(collection)) return matchesEveryName(namespaceNamePattern(entry));
  if (!matchesEveryName(entry.name)) return false;
  if (collection.namespace !== "") return entry.namespace.matches(collection.namespace);
  if (entry.namespace.kind === "any") return true;
  const scope = scopeOf(collection.group, collection.resource);
  return scope === "cluster" ? isAbsent(entry.namespace) : scope === "namespace" && matchesEveryName(entry.namespace);
}

export function allowsPart(entry: Entry, verb: string, collection: Collection): boolean {
  return hasVerb(entry, verb) && (coversPart(entry, collection) || showsNamespaces(entry, verb, collection));
}

export function allowsAll(entry: Entry, verb: string, collection: Collection): boolean {
  if (!hasVerb(entry, verb)) return false;
  return coversAll(entry, collection) ||
    (showsNamespaces(entry, verb, collection) && matchesEveryName(entry.namespace));
}

/** Whether a deny entry refuses the collection outright. A narrower one only removes items. */
export function deniesAll(entry: Entry, verb: string, collection: Collection): boolean {
  if (!hasVerb(entry, verb) || !hasKind(entry, collection) || entry.name.kind !== "any") return false;
  if (isNamespaces(collection)) return entry.kind === "namespaces";
  if (collection.namespace !== "") return entry.namespace.matches(collection.namespace);
  return entry.namespace.kind === "any" || (isAbsent(entry.namespace) && entry.kind !== "*");
}

function hasKind(entry: Entry, { resource, group }: Collection): boolean {
  return (entry.kind === resource || entry.kind === "*") && entry.group.matches(group);
}

function isNamespaces({ resource, group }: Collection): boolean {
  return resource === "namespaces" && group === "";
}

/** Being allowed to read something in a namespace lets one see the namespace. */
function showsNamespaces(entry: Entry, verb: string, collection: Collection): boolean {
  return isNamespaces(collection) && entry.kind !== "namespaces" && !isAbsent(entry.namespace) &&
    (verb === "get" || verb === "list" || verb === "watch");
}

/** An entry for everything in one namespace is also about that Namespace object. */
function namespaceNamePattern(entry: Entry): Pattern {
  return entry.kind === "namespaces" || reachesClusterWide(entry) ? entry.name : entry.namespace;
}

function reachesClusterWide(entry: Entry): boolean {
  return entry.namespace.kind === "any" || isAbsent(entry.namespace);
}

function isAbsent(pattern: Pattern): boolean {
  return pattern.kind === "literal" && pattern.text === "";
}

function matchesEveryName(pattern: Pattern): boolean {
  if (pattern.kind === "any") return true;
  // The probe tells the author's expression from a trait ".+" put between ^ and $, which has the same text.
  return pattern.kind === "regexp" && (pattern.text === "^.+$" || pattern.text === "^.*$") && pattern.matches("a");
}
