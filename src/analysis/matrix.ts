import type { Bundle } from "../policy/bundle_model.ts";
import { netOf, type Stance, stanceOf } from "./reach.ts";
import type { AccessMatrix, Reach } from "./results.ts";

/** Which roles admit which clusters. Name the roles and clusters of one page, or get them all. */
export function accessMatrix(
  bundle: Bundle,
  page: { readonly roles?: readonly string[]; readonly clusters?: readonly string[] } = {},
): AccessMatrix {
  const clusters = (page.clusters ?? [...bundle.clusters.keys()]).flatMap((name) => bundle.clusters.get(name) ?? []);
  const roles = (page.roles ?? [...bundle.roles.keys()]).flatMap((name) => bundle.roles.get(name) ?? []);
  return {
    clusters: clusters.map((cluster) => cluster.name),
    rows: roles.map((role) => ({ role: role.name, cells: clusters.map(stanceOf(role)).map(reachOf) })),
  };
}

function reachOf(stance: Stance): Reach {
  if (stance.denies === "always") return "deny";
  const net = netOf(stance);
  return net === "always" ? "allow" : net ?? "none";
}
