/** What a role does to a cluster or a request, when it is not known who holds the role. */

import { Authority } from "../kube/authority.ts";
import type { KubeRequest } from "../kube/request.ts";
import { judgeResource } from "../kube/verdict.ts";
import { loadBundle } from "../policy/bundle.ts";
import { type HeldRole, holdRole } from "../policy/held_role.ts";
import type { Cluster, Labels, User } from "../policy/model.ts";
import { isRegexp } from "../policy/pattern.ts";
import type { Role, Side } from "../policy/role.ts";
import type { SideSpec } from "../policy/role_schema.ts";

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
const NO_DENIES = new Authority([]);

/** What the role's two sides say, each by itself. A side that does not match is absent. */
export interface Stance {
  readonly allows?: Certainty;
  readonly denies?: Certainty;
}

/** Whether the role admits or outright refuses a cluster and, if one is given, a request to it. */
export function stanceOf(role: Role, request?: KubeRequest): (cluster: Cluster) => Stance {
  const { least, most } = boundsOf(role, request !== undefined);
  const [surely, possibly] = [sidesOf(least, request), sidesOf(most, request)];
  const when = (side: Side, labels: Labels): Certainty | undefined =>
    !possibly[side](labels) ? undefined : least === most || surely[side](labels) ? "always" : "traits";
  return ({ labels }) => ({ allows: when("allow", labels), denies: when("deny", labels) });
}

/** Both sides together: whether the role, held alone, lets it through. */
export function netOf({ allows, denies }: Stance): Certainty | undefined {
  return denies === "always" ? undefined : allows && (denies ?? allows);
}

function sidesOf(held: HeldRole, request: KubeRequest | undefined): Record<Side, (labels: Labels) => boolean> {
  const [allow, deny] = [held.allow.labels.kubernetes, held.deny.labels.kubernetes];
  const isAllowed = !request || judgeResource(NO_DENIES, { roles: [held] }, request).roles !== undefined;
  const verdict = request && judgeResource(new Authority([held]), { roles: [] }, request);
  const isDenied = verdict !== undefined && verdict.roles === undefined && verdict.deniedBy !== undefined;
  return { allow: (labels) => isAllowed && allow.matches(labels), deny: (labels) => isDenied || deny.matches(labels) };
}

function boundsOf(role: Role, withEntries: boolean): Bounds {
  if (!role.isPersonal || ![role.spec.allow, role.spec.deny].some((side) => isPersonal(side, withEntries))) {
    const held = holdRole(role, NOBODY);
    return { least: held, most: held };
  }
  const bounds = knownBounds.get(role) ?? { least: recompiled(role, narrowest), most: recompiled(role, widest) };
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

function isPersonal(side: SideSpec | undefined, withEntries: boolean): boolean {
  const selection = selectionOf(side);
  return readsUser(selection) ||
    isTemplate(JSON.stringify(withEntries ? selection : selection.kubernetes_labels ?? {}));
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
  const written = Object.entries(selection.kubernetes_labels ?? {});
  const known = written.filter(([key]) => !isTemplate(key))
    .map(([key, values]) => [key, values.map((value) => everyValueOf(value, "*"))]);
  // The namespace `*` is not simply the widest: it means something else. Only in a deny can a trait give it.
  const anyNamespace = side === "deny" ? ["^.+$", "*"] : ["^.+$"];
  return {
    kubernetes_labels: written.length === 0
      ? selection.kubernetes_labels
      : Object.fromEntries(known.length > 0 ? known : [["*", ["*"]]]),
    kubernetes_labels_expression: readsUser(selection) ? "true" : selection.kubernetes_labels_expression,
    kubernetes_resources: selection.kubernetes_resources?.flatMap((entry) =>
      anyNamespace.map((anything) => ({
        ...entry,
        namespace: entry.namespace && everyValueOf(entry.namespace, anything),
        name: entry.name && everyValueOf(entry.name, side === "deny" ? "*" : "^.+$"),
        verbs: entry.verbs?.some(isTemplate) ? ["*"] : entry.verbs,
      }))
    ),
  };
}

/** A pattern for all that a template could give: the text around it as a glob, or else `anything`. */
function everyValueOf(text: string, anything: string): string {
  if (!isTemplate(text)) return text;
  const glob = text.trim().replace(/\{\{.*\}\}/s, "*");
  return glob === "*" || isRegexp(glob) ? anything : glob;
}
