import { z } from "zod";
import type { Access } from "../kube/access.ts";
import { reachesCluster } from "../kube/decide.ts";
import { clusterPath } from "../kube/route.ts";
import type { Cluster } from "../policy/model.ts";
import { ApiError } from "./errors.ts";
import { defineRoute } from "./route.ts";
import { MAX_PAGE_SIZE, pageOf, pageQuery } from "./schemas.ts";

export const clusterSchema = z.object({
  site: z.string(),
  name: z.string(),
  labels: z.record(z.string(), z.string()),
  server: z.string().describe("The `server` of a kubeconfig"),
  mfa_required: z.boolean().describe("Whether it needs a token from `POST /v1/mfa-tokens`"),
});

export const clustersRoute = defineRoute({
  method: "GET",
  path: "/v1/clusters",
  summary: "List the clusters that the caller reaches, by name",
  takesPinned: true,
  query: pageQuery.extend({
    limit: pageQuery.shape.limit.unwrap().default(MAX_PAGE_SIZE),
    labels: z.union([z.string(), z.array(z.string())]).optional().describe("`k=v,k2=v2`: only those with them all"),
  }),
  response: pageOf(clusterSchema),
  run({ deployment, publicUrl }, { identity: { pins }, access, bundle }, { query }) {
    const wanted = parseLabels([query.labels ?? []].flat());
    const after = query.cursor === undefined ? "" : decodeCursor(query.cursor);
    const siteOf = (cluster: Cluster) => cluster.site ?? deployment.site;
    const reached = [...bundle.policy.clusters.values()].filter((cluster) =>
      cluster.name > after &&
      (pins.cluster ?? cluster.name) === cluster.name && (pins.site ?? siteOf(cluster)) === siteOf(cluster) &&
      wanted.every(([key, value]) => cluster.labels.get(key) === value) &&
      reachesCluster(access, cluster)
    ).sort((a, b) => a.name < b.name ? -1 : 1);

    const items = reached.slice(0, query.limit).map((cluster) => ({
      site: siteOf(cluster),
      name: cluster.name,
      labels: Object.fromEntries(cluster.labels),
      server: publicUrl + clusterPath(siteOf(cluster), cluster.name),
      mfa_required: needsMfa(access, cluster),
    }));
    return { items, next: reached.length > items.length ? encodeCursor(items.at(-1)!.name) : null };
  },
});

function needsMfa({ standing, granted }: Access, cluster: Cluster): boolean {
  return [standing, ...granted].some((authority) =>
    authority.options.require_session_mfa !== false && authority.findReach(cluster).roles.length > 0
  );
}

function parseLabels(selectors: readonly string[]): [string, string][] {
  return selectors.flatMap((selector) => selector.split(",")).filter((pair) => pair.trim() !== "").map((pair) => {
    const match = /^([^=]*[^=!])=(.*)$/s.exec(pair);
    if (match) return [match[1].trim(), match[2].trim()];
    const message = `${JSON.stringify(pair)} is not key=value`;
    throw new ApiError(400, `Invalid query: labels: ${message}`, { problems: [{ field: "labels", message }] });
  });
}

function encodeCursor(name: string): string {
  return new TextEncoder().encode(name).toBase64({ alphabet: "base64url", omitPadding: true });
}

function decodeCursor(cursor: string): string {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(Uint8Array.fromBase64(cursor, { alphabet: "base64url" }));
  } catch {
    throw new ApiError(400, "The cursor is not one that this list gave", { code: "bad_cursor" });
  }
}
