/** A document as named sets of values, so that two versions of it can be compared whatever their layout. */

import type { BundleUser, Connector, MonitoringRule } from "../policy/bundle_model.ts";
import { formatDuration } from "../policy/duration.ts";
import { holdRole } from "../policy/held_role.ts";
import { type Cluster, KUBE_VERBS } from "../policy/model.ts";
import { DEFAULT_OPTIONS, DURATION_OPTIONS } from "../policy/options.ts";
import type { Role } from "../policy/role.ts";
import { isPlainMap } from "../policy/schema_parts.ts";
import { asSets, entriesOf, flowText } from "./flow_text.ts";
import { NOBODY } from "./reach.ts";

export type Aspects = Map<string, readonly string[]>;

const DURATIONS: ReadonlySet<string> = new Set([...DURATION_OPTIONS, "max_duration", "mfa_verification_interval"]);

/** Every field of the spec is walked, so one that is added to the language cannot be missed here. */
export function roleAspects(role: Role): Aspects {
  const { options, ...sides } = role.spec;
  const aspects: Aspects = new Map([["version", [`v${role.version}`]]]);
  if (role.labels.size > 0) flatten(aspects, "labels", role.labels);
  for (const [side, fields] of entriesOf(sides)) flatten(aspects, side, fields);
  flatten(aspects, "options", { ...options, ...role.options });
  // Taking away a role's last entry gives it the default, which is everything.
  if (!sides.allow?.kubernetes_resources?.length) aspects.set("allow.kubernetes_resources", defaultEntries(role));
  return aspects;
}

/** What a role that does not exist is compared as, so that a new role does not list every default option. */
export function noRoleAspects(): Aspects {
  const aspects: Aspects = new Map();
  flatten(aspects, "options", DEFAULT_OPTIONS);
  return aspects;
}

export function userAspects({ roles, traits }: BundleUser): Aspects {
  // The order of a trait's values can matter, so each trait is one value.
  const traitAspects = [...traits].map(([name, values]) => [`traits.${flowText(name)}`, [flowText(values)]] as const);
  return new Map<string, readonly string[]>([["roles", roles.map(flowText)], ...traitAspects]);
}

export function connectorAspects({ mappings }: Connector): Aspects {
  const pairs = mappings.flatMap(({ claim, value, roles }) =>
    roles.map((role) => `${flowText(claim)} = ${flowText(value.text)} gives ${flowText(role)}`)
  );
  // A mapped claim that is an object refuses the token, even if the mapping gives no role.
  const idle = mappings.filter(({ roles }) => roles.length === 0).map(({ claim }) =>
    `${flowText(claim)} gives nothing`
  );
  return new Map([["claims_to_roles", [...pairs, ...idle]]]);
}

export function clusterAspects({ labels, origin, site }: Cluster): Aspects {
  return new Map([
    ["labels", [...labels].map(([key, value]) => `${flowText(key)}=${flowText(value)}`)],
    ["origin", [flowText(origin)]],
    ["site", site === undefined ? [] : [flowText(site)]],
  ]);
}

export function monitoringAspects({ condition, decision, notification }: MonitoringRule): Aspects {
  const aspects: Aspects = new Map([["condition", [condition.text.trim()]]]);
  if (decision) flatten(aspects, "automatic_review", decision);
  if (notification) flatten(aspects, "notification", notification);
  return aspects;
}

function flatten(aspects: Aspects, name: string, value: unknown): void {
  if (Array.isArray(value)) {
    aspects.set(name, value.map((item) => flowText(asSets(item))));
  } else if (isPlainMap(value) && !(value instanceof Map)) {
    for (const [key, item] of entriesOf(value)) {
      flatten(aspects, `${name}.${key}`, DURATIONS.has(key) && typeof item === "number" ? formatDuration(item) : item);
    }
  } else {
    // A label map is one value: one more key narrows it, which a lone "+" would not convey.
    aspects.set(name, [flowText(asSets(value))]);
  }
}

function defaultEntries(role: Role): string[] {
  const { allow } = holdRole(role, NOBODY);
  if (allow.labels.kubernetes.isEmpty) return [];
  return allow.kubeResources.map(({ kind, group, namespace, name, verbs }) => {
    const written = verbs.size === KUBE_VERBS.length ? ["*"] : [...verbs];
    const entry = { kind, api_group: group.text, namespace: namespace.text, name: name.text, verbs: written };
    return `${flowText(entry)} (by default)`;
  });
}
