/** The fields of a `deny` act each on its own, though they read as if they narrowed one another. */

import type { Bundle } from "../policy/bundle_model.ts";
import { holdRole } from "../policy/held_role.ts";
import type { Problem } from "../policy/model.ts";
import { quote } from "../policy/problem.ts";
import type { Role } from "../policy/role.ts";
import { NOBODY, stanceOf } from "./reach.ts";

export function surprisingDenies(role: Role, bundle: Bundle): Problem[] {
  const deny = role.spec.deny;
  if (!deny) return [];
  const problems: Problem[] = [];
  const warn = (path: readonly (string | number)[], message: string): void => {
    problems.push({ ...role.locate("spec", "deny", ...path), message: `role ${quote(role.name)}: ${message}` });
  };
  const held = holdRole(role, NOBODY);
  const hasLabels = !held.deny.labels.kubernetes.isEmpty;
  const entries = deny.kubernetes_resources ?? [];
  const principals = (["kubernetes_groups", "kubernetes_users"] as const).find((field) => deny[field]?.length);

  if (entries.length > 0 && hasLabels) {
    warn(
      ["kubernetes_resources"],
      "this deny is wider than it looks: its labels refuse the matching clusters whole, " +
        "and its kubernetes_resources are denied on every other cluster too",
    );
  } else if (entries.length > 0 && !held.allow.labels.kubernetes.isEmpty) {
    const stance = stanceOf(role);
    const other = bundle.clusters.values().find((cluster) => !stance(cluster).allows);
    if (other) {
      warn(
        ["kubernetes_resources"],
        `this deny is wider than it looks: it also holds on clusters that the role does not allow, such as ` +
          `${quote(other.name)}. If that is meant, give the deny a role of its own`,
      );
    }
  }
  if (principals && hasLabels) {
    warn(
      [principals],
      `this deny is wider than it looks: its labels refuse the matching clusters whole, whatever the ${principals}, ` +
        "which are removed on no other cluster",
    );
  } else if (principals && entries.length > 0) {
    warn(
      [principals],
      `this deny is wider than it looks: the ${principals} are removed from every request, ` +
        "and the kubernetes_resources are denied whatever the principals",
    );
  }
  const emptied = hasLabels ? undefined : roleLeftWithoutUsers(deny.kubernetes_users ?? [], bundle);
  if (emptied) {
    warn(
      ["kubernetes_users"],
      `this removes every one of the kubernetes_users of role ${quote(emptied.name)}. Who holds both is not refused, ` +
        "but acts under their own name, with that role's kubernetes_groups",
    );
  }
  for (const [kind, logins] of [["node", "logins"], ["windows_desktop", "windows_desktop_logins"]] as const) {
    if (!deny[logins]?.length || held.deny.labels[kind].isEmpty) continue;
    warn(
      [logins],
      `this deny is wider than it looks: the ${logins} are denied on every ${kind}, and its labels deny every login`,
    );
  }
  entries.forEach(({ kind, namespace, name }, index) => {
    if (role.version !== 7 || kind !== "*" || namespace === "*") return;
    warn(
      ["kubernetes_resources", index],
      `this deny is wider than it looks: in v7, kind "*" also denies the nodes, persistent volumes, cluster roles, ` +
        `cluster role bindings and signing requests named ${quote(name ?? "")}, whatever the namespace`,
    );
  });
  return problems;
}

function roleLeftWithoutUsers(denied: readonly string[], bundle: Bundle): Role | undefined {
  if (denied.length === 0) return undefined;
  return bundle.roles.values().find(({ spec: { allow } }) =>
    allow?.kubernetes_groups?.length && allow.kubernetes_users?.length &&
    allow.kubernetes_users.every((name) => denied.includes(name))
  );
}
