import { z } from "zod";
import type { Caller } from "../../gateway/caller.ts";
import { quote } from "../../kube/status.ts";
import { mapOf } from "../../policy/schema_parts.ts";
import type { Actor, Proposal } from "../../requests/decision.ts";
import { requestEvent } from "../../requests/history.ts";
import { type AccessRequest, stateAt } from "../../requests/model.ts";
import { resolveRequest, revokeRequest } from "../../requests/resolve.ts";
import { reviewRequest } from "../../requests/review.ts";
import { admitAgain } from "../callers.ts";
import type { ApiContext } from "../context.ts";
import { ApiError } from "../errors.ts";
import { defineRoute, type Input } from "../route.ts";
import { changeRequest, noSuchRequest } from "./changes.ts";
import { feedOf } from "./feed.ts";
import { idParams, name, nameList, readTime, reason, rightsOf, startTime } from "./fields.ts";
import { fullViewOf, requestSchema, type RequestView } from "./view.ts";

const annotations = mapOf(z.union([z.array(z.string()), z.string()]))
  .transform((map) => [...map].map(([key, values]) => [key, [values].flat()] as const))
  .refine((pairs) => pairs.every(([key]) => name.safeParse(key).success), "expected keys of 1 to 1024 characters");

const decisionBody = z.strictObject({
  state: z.enum(["APPROVED", "DENIED"]),
  reason,
  roles: nameList.optional().describe("For an approval: grant only these of the requested roles"),
  annotations: annotations.optional(),
  assume_start_time: startTime,
});

function proposalOf({ state, reason, roles, annotations, ...body }: z.output<typeof decisionBody>): Proposal {
  return { state, reason, roles, annotations, starts: readTime(body.assume_start_time) };
}

async function act(
  context: ApiContext,
  caller: Caller,
  { verb, params: { id }, body, headers }: Input<{ id: string }, unknown, unknown> & { verb: string },
  action: (request: AccessRequest, actor: Actor) => AccessRequest,
): Promise<RequestView> {
  const idempotency = {
    key: headers.get("idempotency-key") ?? undefined,
    scope: [verb, caller.user.name],
    content: [id, body],
  };
  let rights = rightsOf(caller);
  const changed = await changeRequest(context, { id, idempotency }, (request, now) => {
    rights = rightsOf(admitAgain(context, caller));
    return action(request, { bundle: rights.bundle, user: rights.user, now });
  });
  // A repeat is answered without asking the rights again, and with the request as it is now.
  if (!rights.mayRevoke(changed) && !rights.maySee(changed, "read")) throw noSuchRequest(id);
  return fullViewOf(changed, rights, Date.now());
}

export const reviewRequestRoute = defineRoute({
  method: "POST",
  path: "/v1/requests/{id}/reviews",
  summary: "Review a pending request",
  description: "Needs `review_requests` for every requested role. The request's thresholds decide the outcome.",
  params: idParams,
  body: decisionBody,
  response: requestSchema,
  run: (context, caller, input) =>
    act(
      context,
      caller,
      { ...input, verb: "review" },
      (request, actor) => reviewRequest(request, actor, proposalOf(input.body)),
    ),
});

export const resolveRequestRoute = defineRoute({
  method: "POST",
  path: "/v1/requests/{id}/resolve",
  summary: "Approve or deny a request outright",
  description: "Needs `update` on `access_request`, and never works on one's own. Denying a grant ends it.",
  params: idParams,
  body: decisionBody,
  response: requestSchema,
  run: (context, caller, input) =>
    act(
      context,
      caller,
      { ...input, verb: "resolve" },
      (request, actor) => resolveRequest(request, actor, proposalOf(input.body)),
    ),
});

export const revokeRequestRoute = defineRoute({
  method: "POST",
  path: "/v1/requests/{id}/revoke",
  summary: "Withdraw a pending request, or end a grant",
  description: "For its requester, and those who may review or resolve it.",
  params: idParams,
  body: z.strictObject({ reason }),
  response: requestSchema,
  run: (context, caller, input) =>
    act(
      context,
      caller,
      { ...input, verb: "revoke" },
      (request, actor) => revokeRequest(request, actor, input.body.reason),
    ),
});

export const deleteRequestRoute = defineRoute({
  method: "DELETE",
  path: "/v1/requests/{id}",
  summary: "Delete a request, and so end its grant",
  description: "Needs `delete` on `access_request`. Its audit events stay.",
  params: idParams,
  response: z.void(),
  status: 204,
  async run(context, caller, { params: { id } }) {
    const user = caller.user.name;
    const deleted = await context.store.requests.delete(id, (request) => {
      if (!rightsOf(admitAgain(context, caller)).mayDelete(request)) {
        throw new ApiError(403, `User ${quote(user)} cannot delete this request: it takes delete on access_request`);
      }
      feedOf(context).remember(request);
      const fields = { id, requester: request.user, previous_state: stateAt(request, Date.now()) };
      return [requestEvent("delete", { site: context.deployment.site, user }, fields)];
    });
    if (!deleted) throw noSuchRequest(id);
  },
});
