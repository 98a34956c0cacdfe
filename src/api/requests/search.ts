import { z } from "zod";
import { lockedOut, STALE } from "../../gateway/admission.ts";
import type { Caller } from "../../gateway/caller.ts";
import { OriginError } from "../../gateway/origin_error.ts";
import { hasFreshSecondFactor } from "../../identity/identity.ts";
import type { Access } from "../../kube/access.ts";
import { clusterNotFound, reachesCluster } from "../../kube/decide.ts";
import { type KubeRequest, readRequest } from "../../kube/request.ts";
import { CLUSTER_KIND, formatResourceId } from "../../kube/resource_id.ts";
import { isRefusal, quote } from "../../kube/status.ts";
import type { Cluster } from "../../policy/model.ts";
import type { Role } from "../../policy/role.ts";
import { requestEvent } from "../../requests/history.ts";
import { requesterOf } from "../../requests/requestable.ts";
import {
  mayRequestResource,
  readSearchKind,
  SearchAccess,
  type SearchKind,
  searchRolesFor,
} from "../../requests/search.ts";
import type { Lock } from "../../store/lock.ts";
import type { ApiContext } from "../context.ts";
import { ApiError } from "../errors.ts";
import { refusalError } from "../failures.ts";
import { defineRoute } from "../route.ts";
import { flag, pageOf, pageQuery } from "../schemas.ts";
import { refusing } from "./changes.ts";
import { name, rightsOf } from "./fields.ts";
import { names } from "./view.ts";

const MAX_CLUSTERS = 20;

const foundSchema = z.object({
  id: z.string().describe("For `resources` of a request"),
  kind: z.string(),
  cluster: z.string(),
  namespace: z.string(),
  name: z.string(),
  labels: z.record(z.string(), z.string()),
  requestable: z.boolean().describe("False when it can be seen, but no request for it would be accepted"),
});

const searchPageSchema = pageOf(foundSchema).extend({
  warnings: names.describe("Clusters that could not be searched"),
});

export type SearchPage = z.infer<typeof searchPageSchema>;
type Found = Omit<z.infer<typeof foundSchema>, "requestable">;

const searchQuery = pageQuery.extend({
  kind: name.describe("`kube_cluster`, a short kind such as `pod`, `kube:ns:PLURAL.GROUP` or `kube:cw:PLURAL.GROUP`"),
  cluster: name.optional(),
  namespace: z.string().regex(/^[a-z0-9][a-z0-9-]{0,62}$/, "expected the name of a namespace").optional(),
  search: z.string().max(1024).optional().describe("Text that `namespace/name` must hold"),
  labels: z.string().max(4096).regex(/^[^=,]+=[^,]*(,[^=,]+=[^,]*)*$/, "expected key=value,key=value").optional(),
  api_version: z.string().regex(/^v\d[a-z0-9]{0,30}$/, "expected a version such as v1 or v1beta1").default("v1"),
  preview: flag.optional().describe("Look through `preview_as_roles` in place of `search_as_roles`"),
});

type SearchQuery = z.output<typeof searchQuery>;

interface Search {
  readonly context: ApiContext;
  readonly caller: Caller;
  readonly query: SearchQuery;
  readonly kind: SearchKind;
  /** Those borrowed for it. */
  readonly roles: readonly Role[];
  readonly signal: AbortSignal;
}

export const searchRoute = defineRoute({
  method: "GET",
  path: "/v1/requestable/resources",
  summary: "Find clusters and objects to request",
  description: "Lists what the caller's standing roles or search roles reach, by ID. Only names and labels are shown.",
  query: searchQuery,
  response: searchPageSchema,
  async run(context, caller, { query, signal }): Promise<SearchPage> {
    const { site } = context.deployment;
    const requester = requesterOf(caller.bundle.policy, caller.user);
    const kind = refusing(() => readSearchKind(query.kind));
    const roles = (query.preview ? rightsOf(caller).previewRoles : refusing(() => searchRolesFor(requester, kind)))
      .filter((role) => !lockOn({ context, caller }, { role }));
    context.store.audit.record(requestEvent("search", { site, user: caller.user.name }, {
      resource_type: kind.kind,
      [query.preview ? "preview_as_roles" : "search_as_roles"]: roles.map((role) => role.name),
      kubernetes_cluster: query.cluster,
      namespace: query.namespace,
    }));

    const { found, warnings } = await find({ context, caller, query, kind, roles, signal });
    const sorted = [...new Map(found.filter(wantedBy(query)).map((item) => [item.id, item])).values()]
      .sort((a, b) => a.id < b.id ? -1 : 1);
    const items = sorted.slice(0, query.limit)
      .map((item) => ({ ...item, requestable: mayRequestResource(requester, site, item.id) }));
    return { items, next: sorted.length > items.length ? items[items.length - 1].id : null, warnings };
  },
});

function wantedBy({ search = "", labels, cursor = "" }: SearchQuery): (item: Found) => boolean {
  const pairs = labels?.split(",").map((pair) => pair.split(/=(.*)/s, 2).map((part) => part.trim())) ?? [];
  return (item) =>
    item.id > cursor && `${item.namespace}/${item.name}`.toLowerCase().includes(search.toLowerCase()) &&
    pairs.every(([key, value]) => item.labels[key] === value);
}

async function find(search: Search): Promise<{ found: Found[]; warnings: string[] }> {
  const clusters = clustersInReach(search);
  if (search.kind.kind === CLUSTER_KIND) {
    const found = clusters.map((cluster): Found => {
      const { name, site = search.context.deployment.site } = cluster;
      const labels = Object.fromEntries(cluster.labels);
      return { id: formatResourceId(site, name), kind: CLUSTER_KIND, cluster: name, namespace: "", name, labels };
    });
    return { found, warnings: [] };
  }
  if (clusters.length > MAX_CLUSTERS) {
    throw new ApiError(422, `A search covers at most ${MAX_CLUSTERS} clusters, and you reach more: name one`);
  }
  const failures: ApiError[] = [];
  const lists = await Promise.all(clusters.map((cluster) =>
    findIn(search, cluster).catch((error: unknown) => {
      if (!(error instanceof ApiError)) throw error;
      failures.push(error);
      return [];
    })
  ));
  if (failures.length > 0 && failures.length === clusters.length) throw failures[0];
  return { found: lists.flat(), warnings: failures.map(({ message }) => message).sort() };
}

function clustersInReach({ caller, query, roles }: Search): Cluster[] {
  const access = new SearchAccess(caller.bundle.policy, caller.user, roles);
  const clusters = [...caller.bundle.policy.clusters.values()].filter((cluster) =>
    (query.cluster ?? cluster.name) === cluster.name &&
    (reachesCluster(access.borrowed, cluster) || reachesCluster(access.standing, cluster))
  );
  if (query.cluster === undefined || clusters.length > 0) return clusters;
  throw new ApiError(404, clusterNotFound(query.cluster).message);
}

function lockOn(
  { context, caller: { identity: { user, tokenId }, user: { roles } } }: Pick<Search, "context" | "caller">,
  { role, cluster }: { role?: Role; cluster?: Cluster },
): Lock | undefined {
  const subject = { user, tokenId, roles: role ? [...roles, role.name] : roles, cluster: cluster?.name };
  return context.store.snapshot.findLock(subject, Date.now());
}

/** Who may list here, given what the roles cannot know: locks, the store's health and the token's second factor. */
function listers(search: Search, cluster: Cluster, list: KubeRequest): Access[] {
  const { context, caller: { bundle, user, identity, options } } = search;
  const lock = lockOn(search, { cluster });
  if (lock) throw new ApiError(403, `Cannot search cluster ${quote(cluster.name)}: ${lockedOut(lock).message}`);
  const roles = search.roles.filter((role) => !lockOn(search, { role, cluster }));
  const access = new SearchAccess(bundle.policy, user, roles);
  // Search roles are there to be looked through before any access. Standing roles keep their conditions.
  const lacksFactor = options.require_session_mfa && !hasFreshSecondFactor(identity, Date.now());
  const allowing = access.allowing(cluster, list).filter((each) => !(lacksFactor && each === access.standing));
  const isStrict = allowing.some(({ granted }) => granted.some(({ options }) => options.lock === "strict"));
  if (isStrict && !context.store.isFresh()) throw refusalError(STALE);
  return allowing;
}

async function findIn(search: Search, cluster: Cluster): Promise<Found[]> {
  const { context, query, kind, signal } = search;
  const { group, resource, isNamespaced } = kind;
  const scope = isNamespaced && query.namespace ? `/namespaces/${query.namespace}` : "";
  const target = `/${group ? `apis/${group}` : "api"}/${query.api_version}${scope}/${resource}`;
  const list = readRequest("GET", target);
  if (isRefusal(list) || list.verb !== "list" || list.resource !== resource) {
    throw new ApiError(422, `Cannot search for ${quote(kind.kind)}: it is no kind that can be listed`);
  }

  // The cluster's own RBAC may well refuse one set of roles and answer another.
  const answers = await Promise.allSettled(
    listers(search, cluster, list).map((allowing) => context.gateway.listObjects(allowing, cluster, target, signal)),
  );
  const failures = answers.flatMap((answer): unknown[] => answer.status === "rejected" ? [answer.reason] : []);
  for (const failure of failures) {
    if (!(failure instanceof OriginError)) throw failure;
    if (failures.length === answers.length) throw new ApiError(502, failure.refusalFor(cluster.name).message);
  }
  return answers.flatMap((answer) => answer.status === "fulfilled" ? answer.value : []).map((object) => ({
    id: formatResourceId(cluster.site ?? context.deployment.site, cluster.name, { ...object, group, resource }),
    kind: kind.kind,
    cluster: cluster.name,
    namespace: object.namespace,
    name: object.name,
    labels: { ...object.labels },
  }));
}
