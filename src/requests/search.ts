/** What a search may look at, and under which roles. */

import { type Access, accessOf, withGrants } from "../kube/access.ts";
import { Authority } from "../kube/authority.ts";
import { decideKube } from "../kube/decide.ts";
import type { KubeRequest } from "../kube/request.ts";
import { CLUSTER_KIND, parseResourceId } from "../kube/resource_id.ts";
import { quote } from "../kube/status.ts";
import type { Bundle } from "../policy/bundle_model.ts";
import { KUBE_KINDS } from "../policy/kube_kinds.ts";
import type { Cluster, User } from "../policy/model.ts";
import { nearest } from "../policy/nearest.ts";
import type { Role } from "../policy/role.ts";
import { RequestError } from "./errors.ts";
import { type Kind, kindRefusal, searchRoleServesKind, userMayRequestKind } from "./kinds.ts";
import type { Requester } from "./requestable.ts";
import { chooseRoles, readResources } from "./resource_roles.ts";

const MAX_ROLES_TRIED_ALONE = 8;

export interface SearchKind extends Kind {
  readonly isNamespaced: boolean;
}

export function readSearchKind(kind: string): SearchKind {
  for (const rest of ["cluster", "cluster/name", "cluster/namespace/name"]) {
    const id = parseResourceId(`/site/${kind}/${rest}`);
    if (typeof id !== "object" || id.kind !== kind) continue;
    return { kind, resource: id.resource, group: id.group, isNamespaced: id.namespace !== "" };
  }
  const kinds = [CLUSTER_KIND, ...KUBE_KINDS.map(({ short }) => short)];
  const near = nearest(kind, kinds);
  const advice = near
    ? `Did you mean ${quote(near)}?`
    : `Use ${kinds.join(", ")}, kube:ns:PLURAL.GROUP or kube:cw:PLURAL.GROUP`;
  throw new RequestError("invalid", `Unknown kind ${quote(kind)}. ${advice}`);
}

/** A kind that may not be requested may not be searched either. Clusters may, since every ID names one. */
export function searchRolesFor(requester: Requester, kind: Kind): readonly Role[] {
  if (kind.kind === CLUSTER_KIND || requester.searchRoles.length === 0) return requester.searchRoles;
  const roles = requester.searchRoles.filter((role) => searchRoleServesKind(requester, role, kind));
  if (roles.length === 0 || !userMayRequestKind(requester, kind)) throw kindRefusal(requester, kind);
  return roles;
}

/** The standing roles, and roles borrowed for a search. Each is asked apart, so that neither hides the other's finds. */
export class SearchAccess {
  readonly standing: Access;
  readonly borrowed: Access;
  readonly #bundle: Bundle;
  readonly #roles: readonly string[];

  constructor(bundle: Bundle, user: User, roles: readonly Role[]) {
    this.#bundle = bundle;
    this.#roles = roles.map(({ name }) => name);
    this.standing = accessOf(bundle, user);
    this.borrowed = this.#borrow(this.#roles);
  }

  /** Those that allow this listing. Roles that do not go together, as with two Kubernetes users, are asked singly. */
  allowing(cluster: Cluster, list: KubeRequest): Access[] {
    const allows = (access: Access): boolean => decideKube(access, cluster, cluster.name, list).allowed;
    const borrowed = allows(this.borrowed)
      ? [this.borrowed]
      : this.#roles.slice(0, MAX_ROLES_TRIED_ALONE).map((role) => this.#borrow([role])).filter(allows);
    return allows(this.standing) ? [...borrowed, this.standing] : borrowed;
  }

  /** The standing roles' denies still bind it, but their allows do not answer for it. */
  #borrow(roles: readonly string[]): Access {
    const grant = { id: "search", roles, resources: [], starts: 0, ends: Infinity };
    return { ...withGrants(this.standing, this.#bundle, [grant]), standing: new Authority([]) };
  }
}

export function mayRequestResource(requester: Requester, site: string, id: string): boolean {
  try {
    return chooseRoles(requester, readResources(requester.bundle, site, [id]), []).length > 0;
  } catch (error) {
    if (error instanceof RequestError) return false;
    throw error;
  }
}
