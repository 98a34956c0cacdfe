/** Which kinds of Kubernetes resource a user may request, by `request_mode` and `request.kubernetes_resources`. */

import { CLUSTER_KIND, type ResourceId } from "../kube/resource_id.ts";
import { KUBE_KINDS } from "../policy/kube_kinds.ts";
import type { RequestKind, Role } from "../policy/role.ts";
import { RequestError } from "./errors.ts";
import { sortedSet } from "./pairs.ts";
import type { Requester } from "./requestable.ts";

/** A kind of resource. `resource` is `""` for a whole cluster, and `name` is absent when any name is meant. */
export type Kind = Pick<ResourceId, "kind" | "resource" | "group"> & { readonly name?: string };

const WHOLE_CLUSTER: Kind = { kind: CLUSTER_KIND, resource: "", group: "" };
const SHORT_KINDS: readonly Kind[] = KUBE_KINDS.map(({ short, plural, group }) => ({
  kind: short,
  resource: plural,
  group,
}));
const NAME_CHARACTERS = "abcdefghijklmnopqrstuvwxyz-0123456789";

function isListed(list: readonly RequestKind[], { resource, group, name }: Kind): boolean {
  return resource !== "" &&
    list.some((entry) =>
      (entry.kind === "*" || entry.kind === resource) && entry.group.matches(group) && fitsName(entry, name)
    );
}

/** A `*` in an ID is a glob once granted, so it must not slip through an expression as one harmless character. */
function fitsName({ name: pattern }: RequestKind, name: string | undefined): boolean {
  if (pattern === undefined || name === undefined) return true;
  return pattern.matches(name) && pattern.matches(name.replaceAll("*", NAME_CHARACTERS));
}

function admits(list: readonly RequestKind[], kind: Kind): boolean {
  return list.length === 0 || isListed(list, kind);
}

/** The lists that bind every resource request of the user. */
export function userMayRequestKind({ roles }: Requester, kind: Kind): boolean {
  return admits(roles.flatMap((role) => role.requestMode), kind) &&
    !roles.some((role) => isListed(role.deny.request.kinds, kind));
}

/** The lists of the standing roles that name this search role. One without a list lifts the others. */
export function searchRoleServesKind(requester: Requester, searchRole: Role, kind: Kind): boolean {
  return requester.searchingAs(searchRole.name).some((role) => admits(role.allow.request.kinds, kind));
}

/** The kinds that may be requested through some of `searchRoles`, sorted. */
export function kindsLeft(requester: Requester, searchRoles: readonly Role[] = requester.searchRoles): string[] {
  const named = requester.roles.flatMap((role) => role.allow.request.kinds)
    .filter((entry) => entry.kind !== "*" || entry.group.kind !== "any")
    .map((entry): Kind => ({ kind: entry.written, resource: entry.kind, group: entry.group.text }));
  const left = [WHOLE_CLUSTER, ...SHORT_KINDS, ...named].filter((kind) =>
    userMayRequestKind(requester, kind) && searchRoles.some((role) => searchRoleServesKind(requester, role, kind))
  );
  return sortedSet(left.map(({ kind }) => kind));
}

export function kindRefusal(requester: Requester, barred: Kind, searchRoles?: readonly Role[]): RequestError {
  const left = kindsLeft(requester, searchRoles).join(", ");
  const refusal = `Not allowed to request Kubernetes resource kind "${barred.kind}". Allowed kinds: "${left}"`;
  return new RequestError("refused", refusal + nameHint(requester, barred));
}

/** Without this, a name that does not fit would be refused as a kind that is in the list. */
function nameHint(requester: Requester, barred: Kind): string {
  const anyName = { ...barred, name: undefined };
  if (userMayRequestKind(requester, barred) || !userMayRequestKind(requester, anyName)) return "";
  const entries = requester.roles.flatMap((role) => role.requestMode).filter((entry) => isListed([entry], anyName));
  return `. Allowed names: "${sortedSet(entries.flatMap((entry) => entry.name?.text ?? [])).join(", ")}"`;
}
