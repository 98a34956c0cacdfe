import { z } from "zod";
import { ask, explanationOf } from "../analysis/explain.ts";
import { type Outcome, QuestionError, refused } from "../analysis/finding.ts";
import type { KubeJudge } from "../analysis/kube_question.ts";
import { explanationSchema } from "../analysis/results.ts";
import type { Caller } from "../gateway/caller.ts";
import { judge } from "../gateway/judge.ts";
import type { Identity } from "../identity/identity.ts";
import { reachesCluster } from "../kube/decide.ts";
import { isRefusal, quote, type Refusal, refuse } from "../kube/status.ts";
import type { Question } from "../policy/policy_test_model.ts";
import { questionSchema } from "../policy/policy_test_schema.ts";
import { LimitError } from "../policy/problem.ts";
import { isPlainMap } from "../policy/schema_parts.ts";
import { rightsOf } from "./admin/permission.ts";
import { refusePinned } from "./callers.ts";
import type { ApiContext } from "./context.ts";
import { ApiError } from "./errors.ts";
import { defineRoute } from "./route.ts";

/** How many pages of the audit trail are searched for a user's last sign-in. */
const MAX_LOGIN_PAGES = 10;

export const checkRoute = defineRoute({
  method: "POST",
  path: "/v1/check",
  summary: "Answer one question of a policy test, and say why",
  description: "Nothing is changed. Naming another `user` takes `read` on `role` and on `user`.",
  readOnly: true,
  takesPinned: true,
  body: questionSchema,
  response: explanationSchema.extend({ bundle: z.number().int().describe("The version that decided") }),
  async run(context, caller, { body: { user, ...question } }) {
    const subject = user === undefined || user === caller.user.name ? caller : await standIn(context, caller, user);
    if (isRefusal(subject)) {
      if (subject.code === 503) throw new ApiError(503, subject.message);
      return { ...explanationOf(refused(subject.message)), bundle: caller.bundle.version };
    }
    const outcome = answer(context, subject, question);
    const cluster = question.kube && caller.bundle.policy.clusters.get(question.kube.cluster);
    const isHidden = outcome.hidesCluster && !(cluster && reachesCluster(caller.access, cluster));
    return { ...explanationOf(isHidden ? { ...outcome, findings: [] } : outcome), bundle: subject.bundle.version };
  },
});

function answer(context: ApiContext, subject: Caller, question: Question): Outcome {
  const now = Date.now();
  const { snapshot } = context.store;
  const setting = { bundle: subject.bundle.policy, site: context.deployment.site, now };
  const grants = subject.grants.filter(({ id, roles }) => !snapshot.findLock({ roles, accessRequests: [id] }, now));
  try {
    return ask(setting, { user: subject.user, grants, judge: judgeFor(context, subject, now) }, question);
  } catch (error) {
    if (error instanceof QuestionError) throw new ApiError(400, `The question has no answer: ${error.message}`);
    if (error instanceof LimitError) return refused(error.message);
    throw error;
  }
}

/** The gateway's own decision, which adds locks and the second factor to what the roles say. */
function judgeFor(context: ApiContext, subject: Caller, now: number): KubeJudge {
  const { pins } = subject.identity;
  return (cluster, request, choice) => {
    if (pins.cluster !== undefined && pins.cluster !== cluster) {
      return refuse(403, `your token is only for the cluster ${quote(pins.cluster)}`);
    }
    const site = pins.site ?? subject.bundle.policy.clusters.get(cluster)?.site ?? context.deployment.site;
    return judge(context, subject, { site, cluster, request, choice, began: now }, now);
  };
}

/** Another user as if they had just signed in: a `kind: user`, or else someone with the claims of their last login. */
async function standIn(context: ApiContext, caller: Caller, name: string): Promise<Caller | Refusal> {
  refusePinned(caller);
  const rights = rightsOf(context, caller);
  if (!rights.may("read", "role") || !rights.may("read", "user", { metadata: { name } })) {
    throw new ApiError(403, "Asking for another user takes read on role and on user");
  }
  const login = caller.bundle.policy.users.has(name)
    ? { issuer: undefined, claims: {} }
    : await lastLogin(context, name);
  if (!login) {
    throw new ApiError(404, `The bundle has no user ${quote(name)}, and nobody of that name has used a cluster lately`);
  }
  const now = Date.now();
  const times = { loginTime: now, expires: now, disconnectAt: now };
  return context.gateway.admit({ user: name, ...login, ...times, tokenId: undefined, pins: {}, mfa: false });
}

async function lastLogin(
  { store }: ApiContext,
  user: string,
): Promise<Pick<Identity, "issuer" | "claims"> | undefined> {
  await store.audit.flush();
  let cursor: string | undefined;
  for (let page = 0; page < MAX_LOGIN_PAGES; page++) {
    const { items: [event], next } = await store.audit.query({ user, event: "user.login", limit: 1, cursor });
    if (typeof event?.issuer === "string" && isPlainMap(event.claims)) {
      return { issuer: event.issuer, claims: event.claims };
    }
    if (next === null) break;
    cursor = next;
  }
  return undefined;
}
