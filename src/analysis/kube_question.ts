import type { Access } from "../kube/access.ts";
import { decideKube, type KubeDecision, reachesCluster } from "../kube/decide.ts";
import type { Choice } from "../kube/principals.ts";
import { type KubeRequest, readCheckedRequest } from "../kube/request.ts";
import { clusterPath, parseRoute } from "../kube/route.ts";
import { isRefusal, type Refusal } from "../kube/status.ts";
import type { Bundle } from "../policy/bundle_model.ts";
import { KUBE_VERBS } from "../policy/model.ts";
import type { KubeQuestion } from "../policy/policy_test_model.ts";
import { quote } from "../policy/problem.ts";
import { miss, type Outcome, QuestionError, refused } from "./finding.ts";
import { traceKube } from "./kube_trace.ts";

/** Decides in place of the roles alone. A running gateway has one, since it also knows of locks and tokens. */
export type KubeJudge = (cluster: string, request: KubeRequest, choice: Choice) => KubeDecision;

const VERBS_THAT_ARE_NO_METHODS = KUBE_VERBS.map((verb) => verb.toUpperCase())
  .filter((verb) => verb !== "GET" && verb !== "PATCH" && verb !== "DELETE");

/** Reads `METHOD PATH` as the gateway would. A slip of the pen is an error, or a test of a refusal would pass on it. */
export function readRequestLine(line: string): KubeRequest | Refusal {
  const [, method = "", path = ""] = /^([A-Z]+) +(\/.*)$/s.exec(line) ?? [];
  if (method === "" || VERBS_THAT_ARE_NO_METHODS.includes(method)) {
    throw new QuestionError(
      `${quote(line)} is not an HTTP method in capitals and a path, such as "GET /api/v1/namespaces/shop/pods"`,
    );
  }
  const route = parseRoute(clusterPath("site", "cluster") + path);
  return isRefusal(route) ? route : readCheckedRequest(method, route.target);
}

export function askKube(bundle: Bundle, access: Access, question: KubeQuestion, judge?: KubeJudge): Outcome {
  const request = readRequestLine(question.request);
  if (isRefusal(request)) return refused(request.message);
  if (question.items !== undefined && request.shape !== "collection") {
    throw new QuestionError(`items are given, but ${quote(question.request)} is not about a collection`);
  }
  const cluster = bundle.clusters.get(question.cluster);
  const choice = { user: question.as, groups: question.as_groups };
  const decide = (asked: KubeRequest): KubeDecision =>
    judge?.(question.cluster, asked, choice) ?? decideKube(access, cluster, question.cluster, asked, choice);
  const decision = decide(request);
  const findings = cluster
    ? traceKube(access, cluster, request)
    : access.held.map(({ name, role }) => miss(name, "has no say: the bundle defines no such cluster", role.at));
  if (!decision.allowed) {
    return { ...refused(decision.message, findings), hidesCluster: !cluster || !reachesCluster(access, cluster) };
  }

  const items = question.items?.filter((item) => {
    const slash = item.indexOf("/");
    const namespace = slash < 0 ? request.namespace : item.slice(0, slash);
    const name = item.slice(slash + 1);
    if (decision.keeps?.(namespace, name) === false) return false;
    // The gateway deletes item by item, each with the principals of the roles that match it.
    return request.verb !== "deletecollection" || decide({ ...request, shape: "object", namespace, name }).allowed;
  });
  const notes = [
    `allowed by ${decision.roles.length === 1 ? "role" : "roles"} ${decision.roles.map(quote).join(", ")}`,
    ...(decision.grant ? [`under access request ${decision.grant}`] : []),
    ...(decision.keeps ? ["with the items filtered"] : []),
    ...(decision.options.require_session_mfa ? ["for a token that shows a fresh second factor"] : []),
  ];
  return {
    answer: {
      allow: true,
      kubernetes_user: decision.user,
      kubernetes_groups: decision.groups.toSorted(),
      ...(items && { items }),
    },
    reason: notes.join(", "),
    findings,
  };
}
