import type { Bundle } from "../policy/bundle_model.ts";
import type { Cluster } from "../policy/model.ts";

/** A cluster that names no site is at the deployment's own. */
export function findCluster(bundle: Bundle, defaultSite: string, site: string, name: string): Cluster | undefined {
  const cluster = bundle.clusters.get(name);
  return cluster !== undefined && (cluster.site ?? defaultSite) === site ? cluster : undefined;
}
