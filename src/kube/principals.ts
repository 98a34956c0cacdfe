import type { HeldRole } from "../policy/held_role.ts";
import { forbid, quote, type Refusal } from "./status.ts";

/** What `kubectl --as` and `--as-group` asked for. */
export interface Choice {
  readonly user?: string;
  readonly groups?: readonly string[];
}

/** Who the origin is told is asking. */
export interface Principals {
  readonly user: string;
  readonly groups: readonly string[];
}

export interface DeniedPrincipals {
  readonly users: ReadonlySet<string>;
  readonly anyUser: boolean;
  readonly groups: ReadonlySet<string>;
}

/** The API server adds this group by itself. */
const AUTHENTICATED = "system:authenticated";

/** A header would lose the space around a value, and so turn a harmless name into a denied one. */
const UNFIT_FOR_HEADER = /^$|^\s|\s$|[\p{Cc}\p{Cs}]/u;

/** A deny with cluster labels has either refused the cluster or is about other clusters, so it removes nothing. */
export function deniedPrincipals(roles: readonly HeldRole[]): DeniedPrincipals {
  const denies = roles.map((role) => role.deny).filter((deny) => deny.labels.kubernetes.isEmpty);
  return {
    users: new Set(denies.flatMap((deny) => deny.kubeUsers)),
    anyUser: denies.some((deny) => deny.anyKubeUser),
    groups: new Set(denies.flatMap((deny) => deny.kubeGroups)),
  };
}

export function choosePrincipals(
  ownName: string,
  roles: readonly HeldRole[],
  { denied, choice }: { denied: DeniedPrincipals; choice: Choice | undefined },
): Principals | Refusal {
  const users = new Set<string>();
  const groups = new Set<string>();
  let anyUser = false;
  for (const { allow } of roles) {
    for (const user of allow.kubeUsers) if (!denied.users.has(user)) users.add(user);
    for (const group of allow.kubeGroups) if (!denied.groups.has(group)) groups.add(group);
    anyUser ||= allow.anyKubeUser && !denied.anyUser;
  }
  if (users.size === 0 && !anyUser) {
    if (groups.size === 0) {
      return forbid(
        "principals",
        `User ${quote(ownName)} has no Kubernetes identity for this request: ` +
          "a role that allows it must set kubernetes_groups or kubernetes_users",
      );
    }
    users.add(ownName);
  }

  const asked = choice?.user || undefined;
  if (asked === undefined && !anyUser && users.size > 1) {
    return forbid("choice", `your roles give several kubernetes_users: choose one with --as (${listed(users)})`);
  }
  const user = asked ?? (anyUser ? ownName : users.values().next().value!);
  if (denied.users.has(user) || !(anyUser || users.has(user))) {
    return forbid("choice", `User ${quote(ownName)} cannot act as ${quote(user)}: it is not in their kubernetes_users`);
  }
  if (user === ownName && user.startsWith("system:") && !(anyUser && asked) && !roles.some(namesOutright(user))) {
    return forbid(
      "principals",
      `the name ${quote(user)} is reserved by Kubernetes: give this identity a role that sets kubernetes_users`,
    );
  }

  const chosen = choice?.groups?.length ? new Set(choice.groups) : groups;
  chosen.delete(AUTHENTICATED);
  if (UNFIT_FOR_HEADER.test(user)) return unfit(user);
  for (const group of chosen) {
    if (!groups.has(group)) {
      return forbid(
        "choice",
        `User ${quote(ownName)} cannot act as the group ${quote(group)}: it is not in their kubernetes_groups`,
      );
    }
    if (UNFIT_FOR_HEADER.test(group)) return unfit(group);
  }
  return { user, groups: [...chosen] };
}

/** Whether the role's author wrote this name, as against a template that took it from a token. */
function namesOutright(user: string): (held: HeldRole) => boolean {
  return ({ role }) => role.spec.allow?.kubernetes_users?.includes(user) ?? false;
}

function listed(names: ReadonlySet<string>): string {
  return [...names].slice(0, 20).map(quote).join(", ");
}

function unfit(name: string): Refusal {
  return forbid(
    "principals",
    `${quote(name)} from kubernetes_users or kubernetes_groups cannot be sent to a cluster: ` +
      "it is empty, has a control character, or begins or ends with a space",
  );
}
