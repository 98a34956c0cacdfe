/** Turns `kubernetes_resources` of any role version into v8 entries. */

import type { Field } from "./field.ts";
import { kindByShort, KUBE_KINDS, type KubeKind } from "./kube_kinds.ts";
import { checkKubeResource } from "./kube_validation.ts";
import { hasClusterLabels, type SideContext } from "./labels.ts";
import { KUBE_VERBS, type KubeEntry, type KubeVerb, type Pattern, type Source } from "./model.ts";
import { ANY, anyOf, EMPTY, literalPattern } from "./pattern.ts";
import { derive, fixed, patternsAt, type Personal } from "./personal.ts";
import type { KubeResourceSpec } from "./role_schema.ts";

/** An entry whose templates would give more pairs of namespace and name than this is not multiplied out. */
export const MAX_PAIRS = 256;

const EVERY_VERB: ReadonlySet<KubeVerb> = new Set(KUBE_VERBS);
const NOT_EMPTY: Pattern = { kind: "regexp", text: "^.+$", matches: (value) => value !== "" };
const GROUPS = new Map(KUBE_KINDS.map(({ group }) => [group, literalPattern(group)]));
const BESIDES_NAMESPACE = KUBE_KINDS.filter(({ short }) => short !== "namespace");
const NO_ENTRIES: Personal<readonly KubeEntry[]> = fixed([]);

export function compileKubeResources(context: SideContext): Personal<readonly KubeEntry[]> {
  const { side, version } = context;
  const written = context.spec.kubernetes_resources ?? [];
  const field = context.field.child("kubernetes_resources");
  const entries = written.map((entry, index) => compileEntry(field.child(index), entry, context));
  if (side === "allow" && (written.length > 0 || hasClusterLabels(context))) {
    const { at } = field;
    if (written.length === 0 ? version !== 6 : version < 7 && isEveryPod(written)) {
      return fixed([{ kind: "*", group: ANY, namespace: ANY, name: ANY, verbs: EVERY_VERB, at }]);
    }
    // Before v7, a role could restrict only pods.
    if (version < 7) {
      const others = BESIDES_NAMESPACE.filter(({ short }) => short !== "pod");
      entries.push(fixed(others.map((kind) => entryOf(kind, ANY, ANY, EVERY_VERB, at))));
    }
  }
  return entries.length === 0 ? NO_ENTRIES : derive(entries, (user) => entries.flatMap((entry) => entry.for(user)));
}

function isEveryPod(written: readonly KubeResourceSpec[]): boolean {
  return written.length === 1 && written[0].namespace === "*" && written[0].name === "*";
}

function compileEntry(field: Field, spec: KubeResourceSpec, context: SideContext): Personal<readonly KubeEntry[]> {
  const { side, version } = context;
  checkKubeResource(field, spec, version, side);
  const { kind = "" } = spec;
  const { at } = field;
  const group = spec.api_group ? field.child("api_group").pattern(spec.api_group) : EMPTY;
  const writtenNamespaces = patternsAt(field.child("namespace"), spec.namespace ?? "", side);
  const namespaces = version < 8 && kindByShort(kind)?.clusterWide ? fixed([EMPTY]) : writtenNamespaces;
  const names = patternsAt(field.child("name"), spec.name ?? "", side);
  const verbs = compileVerbs(field.child("verbs"), spec.verbs ?? [], context);
  return derive([namespaces, names, verbs], (user) => {
    const verbSet = verbs.for(user);
    return pairs(namespaces.for(user), names.for(user)).flatMap(([namespace, name]) => {
      const entry = { kind, group, namespace, name, verbs: verbSet, at };
      return version === 8 ? entry : convert(entry);
    });
  });
}

function compileVerbs(
  field: Field,
  written: readonly string[],
  { side, version }: SideContext,
): Personal<ReadonlySet<KubeVerb>> {
  if (version < 7 || written[0] === "*") return fixed(EVERY_VERB);
  const patterns = written.map((verb, index) => patternsAt(field.child(index), verb, side));
  return derive(patterns, (user) => {
    const filled = patterns.flatMap((personal) => personal.for(user));
    if (side === "deny" && filled.length === 0) return EVERY_VERB;
    return new Set(KUBE_VERBS.filter((verb) => filled.some((pattern) => pattern.matches(verb))));
  });
}

function pairs(namespaces: readonly Pattern[], names: readonly Pattern[]): [Pattern, Pattern][] {
  if (namespaces.length * names.length > MAX_PAIRS) [namespaces, names] = [unite(namespaces), unite(names)];
  return namespaces.flatMap((namespace) => names.map((name): [Pattern, Pattern] => [namespace, name]));
}

/** The same matches in at most two patterns. `*` stays apart, because it means more than what it matches. */
function unite(patterns: readonly Pattern[]): Pattern[] {
  const others = patterns.filter(({ kind }) => kind !== "any");
  return [...(others.length < patterns.length ? [ANY] : []), ...(others.length > 0 ? [anyOf(others)] : [])];
}

/** From the singular kinds of v7 and before. */
function convert(entry: KubeEntry): KubeEntry[] {
  const { namespace, name, verbs, at } = entry;
  if (entry.kind === "*") {
    const clusterWide = BESIDES_NAMESPACE.filter((kind) => kind.clusterWide);
    return [{ ...entry, group: ANY }, ...clusterWide.map((kind) => entryOf(kind, EMPTY, name, verbs, at))];
  }
  const kind = kindByShort(entry.kind);
  if (!kind) return [];
  if (kind.short !== "namespace") return [entryOf(kind, namespace, name, verbs, at)];
  // As a namespace, `*` would take in cluster-wide objects too.
  const named = name.kind === "any" ? NOT_EMPTY : name;
  return [{ kind: "*", group: ANY, namespace: named, name: ANY, verbs, at }, entryOf(kind, EMPTY, named, verbs, at)];
}

function entryOf(
  kind: KubeKind,
  namespace: Pattern,
  name: Pattern,
  verbs: ReadonlySet<KubeVerb>,
  at: Source,
): KubeEntry {
  return {
    kind: kind.plural,
    group: GROUPS.get(kind.group)!,
    namespace: kind.clusterWide ? EMPTY : namespace,
    name,
    verbs,
    at,
  };
}
