import { z } from "zod";
import { type AccessRequest, REQUEST_STATES, type RequestFacts, stateAt } from "../../requests/model.ts";
import { hasReviewed } from "../../requests/review.ts";
import { defineRoute } from "../route.ts";
import { flag, pageOf, pageQuery } from "../schemas.ts";
import { expireDue, noSuchRequest } from "./changes.ts";
import { idParams, name, rightsOf } from "./fields.ts";
import { fullViewOf, requestSchema, viewOf } from "./view.ts";

export const listRequestsRoute = defineRoute({
  method: "GET",
  path: "/v1/requests",
  summary: "List access requests, newest first",
  description: "The caller's own, those they may review and, with `list` on `access_request`, all. " +
    "A page may be short, or empty, while `next` is not null.",
  query: pageQuery.extend({
    state: z.enum(REQUEST_STATES).optional(),
    user: name.optional(),
    mine: flag.optional().describe("Only the caller's own"),
    open: flag.optional().describe("Only pending and approved ones"),
    reviewable: flag.optional().describe("Only those that wait for the caller's review"),
  }),
  response: pageOf(requestSchema),
  async run(context, caller, { query }) {
    const rights = rightsOf(caller);
    const user = query.mine || !rights.mayListOthers ? caller.user.name : query.user;
    if (query.user !== undefined && query.user !== user) return { items: [], next: null };
    // The index of expired requests holds only those whose expiry has been written.
    if (query.state === "EXPIRED") await expireDue(context);

    const now = Date.now();
    const where = (request: AccessRequest): boolean => {
      const state = stateAt(request, now);
      if (query.state !== undefined && state !== query.state) return false;
      if (query.open && state !== "PENDING" && state !== "APPROVED") return false;
      if (!query.reviewable) return true;
      return state === "PENDING" && !rights.whyNotReview(request) && !hasReviewed(request, caller.user.name);
    };
    const state = query.state ?? (query.reviewable ? "PENDING" : query.open ? "OPEN" : undefined);
    const isVisible = (facts: RequestFacts): boolean => rights.maySee(facts, "list");
    const { limit, cursor } = query;
    const page = await context.store.requests.list({ user, state, isVisible, where, limit, cursor });
    return { items: page.items.map((request) => viewOf(request, rights, now)), next: page.next };
  },
});

export const getRequestRoute = defineRoute({
  method: "GET",
  path: "/v1/requests/{id}",
  summary: "Show an access request, its progress and what it opens",
  description: "For its requester, those who may review it, and those with `read` on `access_request`.",
  params: idParams,
  response: requestSchema,
  async run(context, caller, { params }) {
    const rights = rightsOf(caller);
    const request = await context.store.requests.get(params.id);
    if (!request || !rights.maySee(request, "read")) throw noSuchRequest(params.id);
    return fullViewOf(request, rights, Date.now());
  },
});
