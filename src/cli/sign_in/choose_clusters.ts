import { didYouMean } from "../../policy/nearest.ts";
import { CliError } from "../errors.ts";
import type { ClusterItem } from "./standing.ts";

/** The clusters of these names, in their order. A name that matches nothing is an error. */
export function clustersNamed(
  names: readonly string[],
  clusters: readonly ClusterItem[],
  labels?: string,
): ClusterItem[] {
  return [...new Set(names)].map((name) => {
    const cluster = clusters.find((candidate) => candidate.name === name);
    if (cluster) return cluster;
    const hint = didYouMean(name, clusters.map((candidate) => candidate.name)) || '. "postern clusters" lists yours';
    throw new CliError(`You reach no cluster named "${name}"${labels ? ` with the labels ${labels}` : ""}${hint}`);
  });
}
