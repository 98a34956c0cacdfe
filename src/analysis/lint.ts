/** Warnings for what loads but surprises. The loader's own are about one field; these need a role or the bundle. */

import type { Bundle } from "../policy/bundle_model.ts";
import { holdRole } from "../policy/held_role.ts";
import type { Problem, Source } from "../policy/model.ts";
import { didYouMean } from "../policy/nearest.ts";
import { quote } from "../policy/problem.ts";
import type { Role } from "../policy/role.ts";
import { LABEL_KINDS } from "../policy/role_schema.ts";
import { mayEver, ruleCovers } from "../policy/rules.ts";
import { surprisingDenies } from "./lint_denies.ts";
import { NOBODY } from "./reach.ts";
import { leadsToRole, References } from "./references.ts";

/** Suggesting a name reads every role's, so a bundle full of faults must not ask for it each time. */
const MAX_SUGGESTIONS = 50;
const OWN_RESOURCES = ["access_request", "event", "lock", "policy_bundle", "role", "session", "ssh_session", "user"];

/** Every warning, the loader's included, by file and line. */
export function lintBundle(bundle: Bundle): Problem[] {
  const references = new References(bundle);
  const roles = [...bundle.roles.values()];
  const written = roles.filter((role) => !role.isPreset);
  return [
    ...bundle.warnings,
    ...written.flatMap((role) => surprisingDenies(role, bundle)),
    ...written.flatMap(surprisingLabels),
    ...written.flatMap(hiddenNamespaceRights),
    ...written.flatMap(misspeltResources),
    ...written.flatMap((role) => unnamed(role, references)),
    ...namesOfNoRole(bundle, references),
    ...roles.flatMap((role) => hiddenAdmin(role, references)),
  ].sort((a, b) => a.file < b.file ? -1 : a.file > b.file ? 1 : a.line - b.line);
}

function surprisingLabels(role: Role): Problem[] {
  const problems: Problem[] = [];
  const warn = (at: Source, message: string): void => {
    problems.push({ ...at, message: `role ${quote(role.name)}: ${message}` });
  };
  if (role.version === 3 && !role.spec.allow?.kubernetes_labels && !role.spec.allow?.kubernetes_labels_expression) {
    warn(role.locate("version"), "a v3 role without kubernetes_labels allows every cluster. Write {} for none");
  }
  for (const side of ["allow", "deny"] as const) {
    for (const kind of LABEL_KINDS) {
      const labels = role.spec[side]?.[`${kind}_labels`];
      if (!labels?.has("*") || labels.size === 1) continue;
      warn(role.locate("spec", side, `${kind}_labels`), '"*": "*" matches everything, whatever keys stand beside it');
    }
  }
  return problems;
}

/** An entry for some names in a namespace reads as if it could not touch the namespace itself. */
function hiddenNamespaceRights(role: Role): Problem[] {
  return (role.spec.allow?.kubernetes_resources ?? []).flatMap((entry, index) => {
    const { kind, namespace, name, verbs } = entry;
    const hasCoreGroup = role.version < 8 || entry.api_group === "*";
    const verb = verbs?.find((verb) => ["*", "delete", "update", "patch"].includes(verb));
    if (kind !== "*" || !hasCoreGroup || !namespace || namespace === "*" || name === "*" || !verb) return [];
    return {
      ...role.locate("spec", "allow", "kubernetes_resources", index),
      message: `role ${quote(role.name)}: whatever its name, an entry of kind "*" also covers the Namespace ` +
        `${quote(namespace)} itself, which holders may ${verb === "*" ? "delete" : verb}. List the kinds instead`,
    };
  });
}

/** Any resource name loads, so a slip in a deny would go unseen. */
function misspeltResources(role: Role): Problem[] {
  return [...role.allow.rules, ...role.deny.rules].flatMap(({ resources, at }) =>
    resources.filter((name) => !OWN_RESOURCES.includes(name)).flatMap((name) => {
      const hint = didYouMean(name, OWN_RESOURCES);
      return hint ? { ...at, message: `role ${quote(role.name)}: Postern has no resource ${quote(name)}${hint}` } : [];
    })
  );
}

function unnamed(role: Role, references: References): Problem[] {
  if (references.to(role.name).some(leadsToRole)) return [];
  const message = `role ${quote(role.name)}: nothing names it, so nobody can hold or request it. ` +
    "Give it to a user, in a connector's claims_to_roles, or in another role's request block";
  return [{ ...role.at, message }];
}

function namesOfNoRole(bundle: Bundle, references: References): Problem[] {
  const names = [...bundle.roles.keys()];
  const idle = references.all.filter((reference) =>
    reference.literal === undefined
      ? reference.side === "allow" && !names.some((name) => reference.matches(name))
      : reference.literal !== "" && !bundle.roles.has(reference.literal)
  );
  return idle.map(({ owner, use, text, literal, at }, index) => {
    const fault = literal === undefined
      ? `${quote(text)} fits no role`
      : `no role is named ${quote(literal)}${index < MAX_SUGGESTIONS ? didYouMean(literal, names) : ""}`;
    return {
      ...at,
      message: `${use === "claim" ? "oidc" : use === "user" ? "user" : "role"} ${quote(owner)}: ${fault}`,
    };
  });
}

/** A role whose rules say `*` on `*` is plainly an admin. One that can only replace the policies is no less of one. */
function hiddenAdmin(role: Role, references: References): Problem[] {
  const rules = role.allow.rules;
  if (rules.some(({ resources, verbs, where }) => resources.includes("*") && verbs.includes("*") && !where)) return [];
  const held = [holdRole(role, NOBODY)];
  const verb = ["create", "update"].find((verb) => mayEver(held, "policy_bundle", verb));
  if (verb === undefined) return [];
  const power = verb === "create" ? "upload a bundle that gives them anything" : "activate any stored bundle";
  const message = `role ${quote(role.name)}: ${verb} on policy_bundle amounts to admin, since holders can ${power}`;
  if (role.isPreset) {
    return references.to(role.name).filter((found) => leadsToRole(found) && found.use !== "preview" && found.literal)
      .map(({ at }) => ({ ...at, message: `the preset ${message}` }));
  }
  const rule = rules.find((rule) => ruleCovers(rule, "policy_bundle", verb));
  return [{ ...rule?.at ?? role.at, message }];
}
