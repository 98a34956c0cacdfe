/** Decides on targets by their labels and, for nodes and desktops, a login. */

import type { Decision } from "./decision.ts";
import type { HeldRole } from "./held_role.ts";
import type { Labels, TargetKind } from "./model.ts";

const NOUNS: Record<TargetKind, string> = {
  kubernetes: "cluster",
  node: "node",
  app: "app",
  db: "database",
  windows_desktop: "desktop",
};

/** One and the same role must match the labels and list the login. Any role's deny of either refuses. */
export function decideTarget(held: readonly HeldRole[], kind: TargetKind, labels: Labels, login?: string): Decision {
  const list = login === undefined
    ? undefined
    : kind === "node"
    ? "logins"
    : kind === "windows_desktop"
    ? "desktopLogins"
    : undefined;
  const target = list ? `this ${NOUNS[kind]} as "${login}"` : `this ${NOUNS[kind]}`;
  for (const { name, role, deny } of held) {
    const selector = deny.labels[kind];
    if (selector.matches(labels)) {
      return { allowed: false, reason: `role "${name}" denies this ${NOUNS[kind]}`, roles: [name], at: selector.at };
    }
    if (list && deny[list].includes(login!)) {
      const at = role.locate("spec", "deny", kind === "node" ? "logins" : "windows_desktop_logins");
      return { allowed: false, reason: `role "${name}" denies the login "${login}"`, roles: [name], at };
    }
  }
  for (const { name, allow } of held) {
    const selector = allow.labels[kind];
    if ((!list || allow[list].includes(login!)) && selector.matches(labels)) {
      return { allowed: true, reason: `role "${name}" allows ${target}`, roles: [name], at: selector.at };
    }
  }
  return { allowed: false, reason: `no role allows ${target}`, roles: [] };
}

/** All allowed logins less all denied ones, whatever the labels; sorted. */
export function loginsOf(held: readonly HeldRole[]): string[] {
  const denied = new Set(held.flatMap(({ deny }) => deny.logins));
  return [...new Set(held.flatMap(({ allow }) => allow.logins))].filter((login) => !denied.has(login)).sort();
}
