/** The questions that decisions are timed on. */

import { accessOf } from "../../../src/kube/access.ts";
import { decideKube } from "../../../src/kube/decide.ts";
import { readRequest } from "../../../src/kube/request.ts";
import { bundleOf } from "../../support/documents.ts";
import { documentsOf, userAt, USERS, USUAL_SIZE } from "./workload.ts";

/** One for each user. Half are allowed, and the rest are refused for the namespace, the cluster, the verb or by a deny. */
export const QUESTIONS = Array.from({ length: USERS }, (_, index) => {
  const { name, groups, cluster, namespace } = userAt(index);
  const refusals = [
    { namespace: "kube-system" },
    { cluster: `cluster-${(Number(cluster.split("-")[1]) + 1) % USUAL_SIZE.clusters}` },
    { verb: "delete" },
    { kind: "secrets" },
  ];
  const refusal = refusals[index % (2 * refusals.length)];
  return { user: name, roles: groups, cluster, verb: "get", kind: "pods", namespace, ...refusal, allowed: !refusal };
});

/** As in the gateway, a user's roles are gathered beforehand, and the request has been read. */
export function posternDecider(size) {
  const bundle = bundleOf(...documentsOf(size));
  return ({ user, roles, cluster, verb, kind, namespace }) => {
    const access = accessOf(bundle, { name: user, roles, traits: new Map() });
    const request = readRequest(verb.toUpperCase(), `/api/v1/namespaces/${namespace}/${kind}/web`);
    return () => decideKube(access, bundle.clusters.get(cluster), cluster, request).allowed;
  };
}
