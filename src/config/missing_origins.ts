import type { Bundle } from "../policy/bundle_model.ts";
import type { Problem } from "../policy/model.ts";
import { nearest } from "../policy/nearest.ts";
import { quote } from "../policy/problem.ts";

type Names = ReadonlySet<string> | ReadonlyMap<string, unknown>;

/** The bundle's clusters that this deployment cannot reach, since `origins` lacks theirs. */
export function missingOrigins({ clusters }: Bundle, { origins }: { origins: Names }): Problem[] {
  return [...clusters.values()].filter(({ origin }) => !origins.has(origin)).map(({ name, origin, at }) => {
    const near = nearest(origin, origins.keys());
    const hint = near === undefined ? "Add it there, or set spec.origin" : `Did you mean ${quote(near)}?`;
    const fault = `its origin ${quote(origin)} is not among the origins of deploy.yml`;
    return { ...at, message: `kube_cluster ${quote(name)}: ${fault}. ${hint}` };
  });
}
