/** Compiles what one side of a role says of targets: labels, logins, principals and Kubernetes entries. */

import { compileKubeResources } from "./kube_resources.ts";
import { compileLabels, type SideContext } from "./labels.ts";
import type { Conditions } from "./model.ts";
import { derive, type Personal, textsAt } from "./personal.ts";
import { TEXT_LISTS } from "./role_schema.ts";

const ASKED_LISTS = ["logins", "windows_desktop_logins", "kubernetes_users", "kubernetes_groups"] as const;
const OTHER_LISTS = TEXT_LISTS.filter((key) => !ASKED_LISTS.some((asked) => asked === key));
const WITHOUT_WILDCARD = ["logins", "db_roles", "aws_role_arns", "azure_identities", "gcp_service_accounts"] as const;
const MAX_LOGIN_BYTES = 32;
const encoder = new TextEncoder();

export function compileConditions(context: SideContext): Personal<Conditions> {
  const { side, spec, field } = context;
  checkLists(context);
  const labels = compileLabels(context);
  const resources = compileKubeResources(context);
  const lists = ASKED_LISTS.map((key) => textsAt(field.child(key), spec[key]));
  const hasWrittenWildcard = spec.kubernetes_users?.includes("*") ?? false;
  return derive([labels, resources, ...lists], (user) => {
    const [logins, desktopLogins, kubeUsers, kubeGroups] = lists.map((list) => list.for(user));
    const anyKubeUser = side === "allow" ? hasWrittenWildcard : kubeUsers.includes("*");
    return {
      labels: labels.for(user),
      logins: logins.filter(isNodeLogin),
      desktopLogins: desktopLogins.filter((login) => !/["/\\[\]:;|=,+*?<>]/.test(login)),
      kubeUsers: anyKubeUser ? kubeUsers.filter((name) => name !== "*") : kubeUsers,
      anyKubeUser,
      kubeGroups,
      kubeResources: resources.for(user),
    };
  });
}

function checkLists({ side, spec, field }: SideContext): void {
  // Nothing asks about these lists, but their templates must be sound.
  for (const key of OTHER_LISTS) if (spec[key]) textsAt(field.child(key), spec[key]);
  for (const key of WITHOUT_WILDCARD) {
    const index = spec[key]?.indexOf("*") ?? -1;
    if (index >= 0 && side === "allow") field.child(key, index).error(`${key} takes no wildcard "*"`);
  }
}

function isNodeLogin(login: string): boolean {
  return !/^-|[:/\s\p{Cc}]/u.test(login) && encoder.encode(login).length <= MAX_LOGIN_BYTES;
}
