import type { Bundle } from "../policy/bundle_model.ts";
import { reachOf } from "./reach.ts";
import type { AccessMatrix } from "./results.ts";

/** Which roles admit which clusters. Name the roles and clusters of one page, or get them all. */
export function accessMatrix(
  bundle: Bundle,
  page: { readonly roles?: readonly string[]; readonly clusters?: readonly string[] } = {},
): AccessMatrix {
  const clusters = (page.clusters ?? [...bundle.clusters.keys()]).flatMap((name) => bundle.clusters.get(name) ?? []);
  const roles = (page.roles ?? [...bundle.roles.keys()]).flatMap((name) => bundle.roles.get(name) ?? []);
  return {
    clusters: clusters.map((cluster) => cluster.name),
    rows: roles.map((role) => ({ role: role.name, cells: clusters.map((cluster) => reachOf(role, cluster)) })),
  };
}
