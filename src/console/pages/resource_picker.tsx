/** Choosing clusters, and namespaces in them, as far as the kinds that the roles leave allow. */
import type { Child, FC } from "hono/jsx";
import { ApiError } from "../../api/errors.ts";
import type { Requestable } from "../../api/requests/requestable.ts";
import { type SearchPage, searchRoute } from "../../api/requests/search.ts";
import { MAX_PAGE_SIZE } from "../../api/schemas.ts";
import { reachesCluster } from "../../kube/decide.ts";
import { CLUSTER_KIND, formatResourceId, parseResourceId } from "../../kube/resource_id.ts";
import { requesterOf } from "../../requests/requestable.ts";
import { SearchAccess } from "../../requests/search.ts";
import { htmlResponse } from "../ui/document.tsx";
import { Empty, Labels, Notice } from "../ui/parts.tsx";
import { attempt, call, field, linkTo, type Visit } from "../visit.ts";

/** `size` is how many clusters there are to choose from. */
export async function resourcePicker(visit: Visit, terms: Requestable): Promise<{ content: Child; size: number }> {
  const { picker, kinds: [kind] } = terms;
  if (picker === "other_kinds") {
    const example = `/${visit.context.deployment.site}/${kind}/<cluster>/<name>`;
    const advice =
      `Your role requires requesting Kubernetes resource ${kind}'s, but the web UI does not support this ` +
      `request yet. Use "postern request create --resource ${example}" instead`;
    return { content: <Notice tone="warn">{advice}</Notice>, size: 0 };
  }
  const found = await call(visit, searchRoute, { query: { kind: CLUSTER_KIND, limit: MAX_PAGE_SIZE } });
  // A search also finds what only the standing roles reach, and there nothing can be requested.
  const { user, bundle: { policy } } = visit.caller;
  const { borrowed } = new SearchAccess(policy, user, requesterOf(policy, user).searchRoles);
  const clusters = found.items.filter(({ name, requestable }) => {
    const cluster = policy.clusters.get(name);
    return requestable || (picker !== "cluster" && cluster !== undefined && reachesCluster(borrowed, cluster));
  });
  const content = (
    <>
      {clusters.map((cluster) => <ClusterChoice visit={visit} cluster={cluster} picker={picker} />)}
      {clusters.length === 0 && (
        <Empty icon="access" title="No cluster to ask for">
          Your search roles reach none.
        </Empty>
      )}
      {found.next !== null && (
        <small>
          These are the first {MAX_PAGE_SIZE}. <code>postern request search</code> finds the rest.
        </small>
      )}
    </>
  );
  return { content, size: clusters.length };
}

const ClusterChoice: FC<{ visit: Visit; cluster: SearchPage["items"][number]; picker: Requestable["picker"] }> = (
  { visit, cluster: { id, name, labels, requestable }, picker },
) => {
  const needsNamespace = picker === "namespaces" || !requestable;
  return (
    <div class="choice" data-needs-namespace={needsNamespace ? name : undefined}>
      <label>
        <input type="checkbox" name="cluster" value={id} checked={visit.fields.getAll("cluster").includes(id)} />
        <span>
          <strong>{name}</strong>
        </span>
        <Labels labels={labels} />
      </label>
      {picker !== "cluster" && (
        <div class="namespaces stack tight">
          <label class="field">
            Namespaces in {name}
            <input
              name={`namespaces ${id}`}
              value={visit.fields.get(`namespaces ${id}`) ?? ""}
              placeholder={needsNamespace ? "At least one, separated by commas" : "None asks for the whole cluster"}
              autocomplete="off"
              autocapitalize="off"
            />
          </label>
          <div class="chips" data-source={linkTo("/console/requests/new/namespaces", { cluster: name })}></div>
        </div>
      )}
    </div>
  );
};

/** A piece of the form, fetched once a cluster is chosen, so that no cluster is asked without need. */
export async function namespaceChoices(visit: Visit): Promise<Response> {
  const query = { kind: "namespace", cluster: field(visit, "cluster"), limit: MAX_PAGE_SIZE };
  const found = await attempt(() => call(visit, searchRoute, { query }));
  if (found instanceof ApiError) {
    return htmlResponse(<small>They cannot be listed, so type their names: {found.message}</small>);
  }
  const names = found.items.filter(({ requestable }) => requestable).map(({ name }) => name);
  return htmlResponse(
    <>
      {names.map((name) => <button type="button" class="small" value={name} aria-pressed="false">{name}</button>)}
      {names.length === 0 && <small>Your search roles list no namespace here that you may request.</small>}
      {found.next !== null && <small>There are more: type their names.</small>}
    </>,
  );
}

/** The IDs that the picker's fields stand for. Whether they may be requested is for the API to say. */
export function chosenResources({ fields }: Visit): string[] {
  const clusters = fields.getAll("cluster");
  if (clusters.length === 0) throw new ApiError(422, "Choose at least one cluster");
  const typed = new Map(fields);
  return clusters.flatMap((text) => {
    const id = parseResourceId(text);
    const names = typed.get(`namespaces ${text}`)?.trim() ?? "";
    if (typeof id === "string" || names === "") return [text];
    const namespace = { resource: "namespaces", group: "", namespace: "" };
    const ids = names.match(/[^\s,]+/g)?.map((name) => formatResourceId(id.site, id.cluster, { ...namespace, name }));
    if (!ids) throw new ApiError(422, `Name a namespace in ${id.cluster}, or leave its field empty`);
    return ids;
  });
}
