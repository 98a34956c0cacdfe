import type { Access } from "../kube/access.ts";
import { decideKube } from "../kube/decide.ts";
import { readRequest } from "../kube/request.ts";
import { isRefusal } from "../kube/status.ts";
import type { Cluster } from "../policy/model.ts";
import { OriginError } from "./origin_error.ts";
import type { OriginLink } from "./origin_link.ts";
import { PAGE_SIZE, readPage } from "./pages.ts";
import { isSuccess } from "./relay_filtered.ts";

export interface ListedObject {
  readonly namespace: string;
  readonly name: string;
  readonly labels: Readonly<Record<string, string>>;
}

export interface Listing {
  readonly access: Access;
  readonly site: string;
  readonly cluster: Cluster;
  /** A collection's path, with selectors if any. */
  readonly target: string;
  readonly signal?: AbortSignal;
}

export const MAX_LISTED_OBJECTS = 20_000;
const DEADLINE = 30_000;
/** Metadata is all that is needed, and it keeps the data of secrets off the wire. */
const ACCEPT = "application/json;as=PartialObjectMetadataList;g=meta.k8s.io;v=v1,application/json";

/** The objects of a collection that `access` may list: none if it may not list it at all. Throws `OriginError`. */
export async function listObjects(link: OriginLink | undefined, listing: Listing): Promise<ListedObject[]> {
  const { access, site, cluster, target } = listing;
  const request = readRequest("GET", target);
  if (isRefusal(request) || request.verb !== "list") throw new TypeError(`Cannot list: ${target} is no collection`);
  const decision = decideKube(access, cluster, cluster.name, request);
  if (!decision.allowed) return [];
  if (link === undefined) throw new OriginError("unconfigured");

  const signal = AbortSignal.any([AbortSignal.timeout(DEADLINE), ...listing.signal ? [listing.signal] : []]);
  const outgoing = { site, cluster: cluster.name, method: "GET", headers: ["accept", ACCEPT], principals: decision };
  const firstPage = `${target}${target.includes("?") ? "&" : "?"}limit=${PAGE_SIZE}`;
  const objects: ListedObject[] = [];
  let next: string | undefined;
  do {
    const pageTarget = next ? `${firstPage}&continue=${encodeURIComponent(next)}` : firstPage;
    const response = await link.fetch({ ...outgoing, target: pageTarget }, signal);
    if (!isSuccess(response.status)) {
      response.body.destroy();
      if (response.status === 401) throw link.credentialRefused();
      throw new OriginError("declined", { detail: `it answered ${response.status}` });
    }
    const page = await readPage(response);
    for (const { metadata: { namespace = "", name, labels } } of page.items) {
      if (decision.keeps?.(namespace, name) ?? true) objects.push({ namespace, name, labels: labels ?? {} });
    }
    next = page.metadata?.continue;
  } while (next && objects.length < MAX_LISTED_OBJECTS);
  return objects;
}
