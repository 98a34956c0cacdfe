import { z } from "zod";
import { createRequest } from "../../requests/create.ts";
import { MAX_GRANTS_PER_USER, MAX_PENDING_PER_USER } from "../../requests/limits.ts";
import { admitAgain } from "../callers.ts";
import type { ApiContext } from "../context.ts";
import { ApiError } from "../errors.ts";
import { defineRoute } from "../route.ts";
import { changeOf, refusing } from "./changes.ts";
import { duration, nameList, readDuration, readTime, reason, rightsOf, startTime } from "./fields.ts";
import { fullViewOf, requestSchema } from "./view.ts";

export const createRequestRoute = defineRoute({
  method: "POST",
  path: "/v1/requests",
  summary: "Ask for roles or Kubernetes resources",
  description: "A dry run answers 200 and stores nothing. An `Idempotency-Key` header makes a repeat harmless.",
  body: z.strictObject({
    roles: nameList.optional().describe('`["*"]` is every requestable role. With `resources`: the search roles to use'),
    resources: z.array(z.string()).optional().describe("IDs such as `/main/namespace/prod/payments`"),
    reason,
    max_duration: duration,
    session_ttl: duration,
    request_ttl: duration,
    assume_start_time: startTime,
    suggested_reviewers: nameList.optional(),
    dry_run: z.boolean().optional(),
  }),
  response: requestSchema,
  status: 201,
  async run(context, caller, { body, headers, answer }) {
    const { user, bundle: { policy: bundle } } = caller;
    const now = Date.now();
    const request = refusing(() =>
      createRequest({ bundle, site: context.deployment.site, user, id: crypto.randomUUID(), now }, {
        roles: body.roles,
        resources: body.resources,
        reason: body.reason,
        suggestedReviewers: body.suggested_reviewers,
        maxDuration: readDuration(body.max_duration),
        sessionTtl: readDuration(body.session_ttl),
        requestTtl: readDuration(body.request_ttl),
        starts: readTime(body.assume_start_time),
      })
    );
    if (body.dry_run) {
      answer.status = 200;
      return fullViewOf(request, rightsOf(caller), now);
    }
    const stored = await context.store.requests.create(request, {
      ...changeOf(context, undefined, request),
      maxPending: MAX_PENDING_PER_USER,
      idempotencyKey: headers.get("idempotency-key") ?? undefined,
      asked: body,
      confirm() {
        admitAgain(context, caller);
        if (request.state === "APPROVED") refuseTooManyGrants(context, user.name);
      },
    });
    answer.headers.set("Location", `/v1/requests/${stored.id}`);
    return fullViewOf(stored, rightsOf(caller), now);
  },
});

function refuseTooManyGrants({ store }: ApiContext, user: string): void {
  if (store.snapshot.grantsOf(user).length < MAX_GRANTS_PER_USER) return;
  const message = `You hold ${MAX_GRANTS_PER_USER} grants, which is the limit: revoke one first`;
  throw new ApiError(429, message, { code: "too_many_grants" });
}
