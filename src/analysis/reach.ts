/** What a role does to a cluster or a request, when it is not known who holds the role. */

import { Authority } from "../kube/authority.ts";
import type { KubeRequest } from "../kube/request.ts";
import { judgeResource } from "../kube/verdict.ts";
import { loadBundle } from "../policy/bundle.ts";
import { type HeldRole, holdRole } from "../policy/held_role.ts";
import type { Cluster, User } from "../policy/model.ts";
import { isRegexp } from "../policy/pattern.ts";
import type { Role, Side } from "../policy/role.ts";
import type { SideSpec } from "../policy/role_schema.ts";
import type { Reach } from "./results.ts";

/** `traits`: for some holders. It errs on that side, since a template is taken to be able to give any value. */
export type Certainty = "always" | "traits";

/** A holder whose templates give nothing that a cluster or an object could be named. */
export const NOBODY: User = { name: "\uFFFF", roles: [], traits: new Map() };

interface Bounds {
  /** Matches no more than the role does for any holder. */
  readonly least: HeldRole;
  /** Matches no less. */
  readonly most: HeldRole;
}

const knownBounds = new WeakMap<Role, Bounds>();

/** Whether the role's `allow` admits the cluster and, if one is given, the request. Its `deny` is not asked. */
export function whenAllows(role: Role, cluster: Cluster, request?: KubeRequest): Certainty | undefined {
  const allows = (held: HeldRole): boolean =>
    held.allow.labels.kubernetes.matches(cluster.labels) &&
    (request === undefined || judgeResource(new Authority([]), { roles: [held] }, request).roles !== undefined);
  const { least, most } = boundsOf(role);
  if (!allows(most)) return undefined;
  return least === most || allows(least) ? "always" : "traits";
}

/** Whether the role's `deny` refuses the cluster or the request outright. */
export function whenDenies(role: Role, cluster: Cluster, request?: KubeRequest): Certainty | undefined {
  const denies = (held: HeldRole): boolean => {
    if (held.deny.labels.kubernetes.matches(cluster.labels)) return true;
    const verdict = request && judgeResource(new Authority([held]), { roles: [] }, request);
    return verdict !== undefined && verdict.roles === undefined && verdict.deniedBy !== undefined;
  };
  const { least, most } = boundsOf(role);
  if (!denies(most)) return undefined;
  return least === most || denies(least) ? "always" : "traits";
}

export function reachOf(role: Role, cluster: Cluster): Reach {
  const denied = whenDenies(role, cluster);
  if (denied === "always") return "deny";
  const allowed = whenAllows(role, cluster);
  if (allowed === undefined) return "none";
  return allowed === "always" && denied === undefined ? "allow" : "traits";
}

function boundsOf(role: Role): Bounds {
  let bounds = knownBounds.get(role);
  if (bounds) return bounds;
  if (isPersonal(role.spec.allow) || isPersonal(role.spec.deny)) {
    bounds = { least: recompiled(role, narrowest), most: recompiled(role, widest) };
  } else {
    const held = holdRole(role, NOBODY);
    bounds = { least: held, most: held };
  }
  knownBounds.set(role, bounds);
  return bounds;
}

/** The parts of `allow` or `deny` that say which clusters and objects it is about, as plain JSON. */
interface Selection {
  readonly kubernetes_labels?: Record<string, readonly string[]>;
  readonly kubernetes_labels_expression?: string;
  readonly kubernetes_resources?: SideSpec["kubernetes_resources"];
}

function selectionOf(side: SideSpec = {}): Selection {
  const { kubernetes_labels: labels, kubernetes_labels_expression, kubernetes_resources } = side;
  return {
    kubernetes_labels: labels && Object.fromEntries(labels),
    kubernetes_labels_expression,
    kubernetes_resources,
  };
}

function isPersonal(side: SideSpec | undefined): boolean {
  const selection = selectionOf(side);
  return readsUser(selection) || isTemplate(JSON.stringify(selection));
}

function readsUser({ kubernetes_labels_expression: expression = "" }: Selection): boolean {
  return /\buser\s*[.[]/.test(expression);
}

function isTemplate(text: string): boolean {
  return text.includes("{{");
}

/** Goes through the real compiler, so that version defaults and older entries mean what they always do. */
function recompiled(role: Role, change: (selection: Selection, side: Side) => Selection): HeldRole {
  const changed = (side: Side): Selection => change(selectionOf(role.spec[side]), side);
  const spec = { allow: changed("allow"), deny: changed("deny") };
  const text = JSON.stringify({ kind: "role", version: `v${role.version}`, metadata: { name: role.name }, spec });
  return holdRole(loadBundle([{ path: "role.json", text }]).roles.get(role.name)!, NOBODY);
}

/** Templates give nothing for `NOBODY`, but an expression might hold for just such a user. */
function narrowest(selection: Selection): Selection {
  return readsUser(selection) ? { ...selection, kubernetes_labels_expression: "false" } : selection;
}

function widest(selection: Selection, side: Side): Selection {
  const anyValue = (text: string): string => everyValueOf(text, side);
  const written = Object.entries(selection.kubernetes_labels ?? {});
  const known = written.filter(([key]) => !isTemplate(key)).map(([key, values]) => [key, values.map(anyValue)]);
  return {
    kubernetes_labels: written.length === 0
      ? selection.kubernetes_labels
      : Object.fromEntries(known.length > 0 ? known : [["*", ["*"]]]),
    kubernetes_labels_expression: readsUser(selection) ? "true" : selection.kubernetes_labels_expression,
    kubernetes_resources: selection.kubernetes_resources?.map((entry) => ({
      ...entry,
      namespace: entry.namespace && anyValue(entry.namespace),
      name: entry.name && anyValue(entry.name),
      verbs: entry.verbs?.some(isTemplate) ? ["*"] : entry.verbs,
    })),
  };
}

/** A pattern for all that a template could give. Only in `deny` can that be the `*` that covers the cluster scope. */
function everyValueOf(text: string, side: Side): string {
  if (!isTemplate(text)) return text;
  const glob = text.trim().replace(/\{\{.*\}\}/s, "*");
  if (glob !== "*" && !isRegexp(glob)) return glob;
  return side === "deny" ? "*" : "^.+$";
}
