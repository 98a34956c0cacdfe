import type { HeldRole } from "../policy/held_role.ts";
import type { Cluster, KubeEntry } from "../policy/model.ts";
import { mergeOptions, type Options } from "../policy/options.ts";
import type { Entry } from "./entries.ts";
import { type DeniedPrincipals, deniedPrincipals } from "./principals.ts";
import { entriesOfResource, parseResourceId, type ResourceId } from "./resource_id.ts";
import type { Refusal } from "./status.ts";

/** What an authority may do on one cluster. */
export interface Reach {
  /** The roles whose labels admit the cluster. None: the cluster is closed. */
  readonly roles: readonly HeldRole[];
  /** Under a resource grant, a request must also lie within one of these. */
  readonly scope?: readonly Entry[];
  readonly deniedBy?: Refusal["deniedBy"];
}

export interface DenyEntry {
  readonly role: string;
  readonly entry: KubeEntry;
}

/** The part of a grant that deciding needs. */
interface GrantScope {
  readonly id: string;
  readonly resources: readonly string[];
}

const CLOSED: Reach = { roles: [] };
const MAX_REMEMBERED_CLUSTERS = 64;

/**
 * Roles that decide a request on their own: the standing ones, or those of one grant. Keeping them apart is what
 * stops the groups of one from serving a request that only the rules of another let through.
 */
export class Authority {
  readonly roles: readonly HeldRole[];
  readonly grant?: GrantScope;
  /** The roles whose denies and options apply: its own and, for a grant, the standing ones too. */
  readonly bound: readonly HeldRole[];
  readonly denyEntries: readonly DenyEntry[];
  readonly deniedPrincipals: DeniedPrincipals;
  #options?: Options;
  readonly #resources?: readonly ResourceId[];
  readonly #reaches = new Map<Cluster, Reach>();

  constructor(roles: readonly HeldRole[], granted?: { grant: GrantScope; standing: readonly HeldRole[] }) {
    this.roles = roles;
    this.grant = granted?.grant;
    this.bound = granted
      ? [...granted.standing, ...roles.filter(({ name }) => !granted.standing.some((role) => role.name === name))]
      : roles;
    this.denyEntries = this.bound.flatMap(({ name, deny }) =>
      deny.kubeResources.map((entry) => ({ role: name, entry }))
    );
    this.deniedPrincipals = deniedPrincipals(this.bound);
    if (granted?.grant.resources.length) {
      this.#resources = granted.grant.resources.map(parseResourceId).filter((id) => typeof id !== "string");
    }
  }

  get options(): Options {
    return this.#options ??= mergeOptions(this.bound);
  }

  /** Remembered, since a user sends many requests to few clusters. */
  reach(cluster: Cluster): Reach {
    let reach = this.#reaches.get(cluster);
    if (reach === undefined) {
      if (this.#reaches.size >= MAX_REMEMBERED_CLUSTERS) this.#reaches.clear();
      this.#reaches.set(cluster, reach = this.findReach(cluster));
    }
    return reach;
  }

  findReach(cluster: Cluster): Reach {
    const denier = this.bound.find(({ deny }) => deny.labels.kubernetes.matches(cluster.labels));
    if (denier) return { roles: [], deniedBy: { role: denier.name, at: denier.deny.labels.kubernetes.at } };
    const roles = this.roles.filter(({ allow }) => allow.labels.kubernetes.matches(cluster.labels));
    if (this.#resources === undefined) return { roles };
    const ids = this.#resources.filter((id) => id.cluster === cluster.name && id.site === (cluster.site ?? id.site));
    if (ids.length === 0) return CLOSED;
    return ids.some((id) => id.resource === "") ? { roles } : { roles, scope: ids.flatMap(entriesOfResource) };
  }
}
