/** What an entry of `kubernetes_resources` may say in each role version. */

import type { Field } from "./field.ts";
import {
  builtInGroupOf,
  CORE_RESOURCES,
  isBuiltInNamespaced,
  kindByResource,
  kindByShort,
  KUBE_KINDS,
} from "./kube_kinds.ts";
import { KUBE_VERBS } from "./model.ts";
import { didYouMean } from "./nearest.ts";
import { quote } from "./problem.ts";
import type { RoleVersion, Side } from "./role.ts";
import type { KubeResourceSpec } from "./role_schema.ts";
import { hasTemplate } from "./template.ts";

const SHORT_KINDS = KUBE_KINDS.map(({ short }) => short);
const VERBS: ReadonlySet<string> = new Set([...KUBE_VERBS, "*"]);

export function checkKubeResource(field: Field, entry: KubeResourceSpec, version: RoleVersion, side: Side): void {
  const { kind = "", api_group: group = "", namespace, name } = entry;
  if (!name) field.child("name").error('an entry needs a name; "*" matches any');
  checkVerbs(field.child("verbs"), entry.verbs ?? [], version, side);
  if (!checkKind(field, kind, group, version)) return;
  const needsNamespace = version === 8 ? isBuiltInNamespaced(kind, group) : !kindByShort(kind)?.clusterWide;
  if (needsNamespace && !namespace) {
    field.child("namespace").error(`an entry of kind ${quote(kind)} needs a namespace; "*" matches any`);
  }
  if (version === 8 && namespace && namespace !== "*" && kindByResource(kind, group)?.clusterWide) {
    field.child("namespace").warn(`${kind} are in no namespace, so the entry matches none of them`);
  }
}

/** Checks `kind` and `api_group`, of which the lists of requestable kinds follow the same rules. */
export function checkKind(field: Field, kind: string, group: string, version: RoleVersion): boolean {
  const fault = kind === ""
    ? ["kind", "an entry needs a kind"]
    : version === 8
    ? pluralFault(kind, group)
    : singularFault(kind, group, version);
  if (fault) field.child(fault[0]).error(fault[1]);
  else if (version === 8 && kind !== "*" && !/^[a-z0-9-]+$/.test(kind)) {
    field.child("kind").warn(
      `the kind ${quote(kind)} matches nothing: a kind is the lower-case plural of the URL, or "*"`,
    );
  }
  return !fault;
}

export function unknownShortKind(kind: string): string {
  const short = KUBE_KINDS.find(({ plural }) => plural === kind)?.short;
  return `unknown kind ${quote(kind)}${short ? `. Did you mean "${short}"?` : didYouMean(kind, SHORT_KINDS)}`;
}

function singularFault(kind: string, group: string, version: RoleVersion): [string, string] | undefined {
  if (group !== "") return ["api_group", `api_group ${quote(group)} needs a v8 role, and this one is v${version}`];
  if (version < 7) {
    return kind === "pod" ? undefined : ["kind", `a v${version} role takes only the kind "pod", not ${quote(kind)}`];
  }
  return kind === "*" || kindByShort(kind) ? undefined : ["kind", unknownShortKind(kind)];
}

function pluralFault(kind: string, group: string): [string, string] | undefined {
  const singular = kindByShort(kind);
  if (singular && (group === "*" || group === "" || group === singular.group)) {
    return ["kind", `a v8 role names kinds in the plural, not ${quote(kind)}. Did you mean "${singular.plural}"?`];
  }
  if (hasTemplate(group)) return ["api_group", `api_group takes no template: ${quote(group)}`];
  if (group !== "" || CORE_RESOURCES.has(kind)) return undefined;
  const own = kind === "*" ? "*" : builtInGroupOf(kind);
  const hint = own ? `, such as "${own}"` : didYouMean(kind, CORE_RESOURCES);
  return ["api_group", `the kind ${quote(kind)} is no core resource, so it needs an api_group${hint}`];
}

function checkVerbs(field: Field, verbs: readonly string[], version: RoleVersion, side: Side): void {
  if (version < 7) {
    if (verbs.length > 1 || (verbs.length === 1 && verbs[0] !== "*")) {
      field.error(`a v${version} role takes only the verbs ["*"], not [${verbs.map(quote).join(", ")}]`);
    }
    return;
  }
  if (verbs.length === 0) {
    field.warn(
      side === "allow" ? "an allow entry without verbs grants nothing" : "a deny entry without verbs denies every verb",
    );
  }
  if (verbs.length > 1 && verbs.includes("*")) field.error('the verb "*" cannot stand beside other verbs');
  verbs.forEach((verb, index) => {
    if (VERBS.has(verb) || hasTemplate(verb)) return;
    field.child(index).error(
      `unknown verb ${quote(verb)}${didYouMean(verb, VERBS) || `. Known: ${KUBE_VERBS.join(", ")}`}`,
    );
  });
}
