import { z } from "zod";
import { defineRoute, type Route } from "../route.ts";
import { pageOf, pageQuery, timestamp } from "../schemas.ts";
import { rightsOf } from "./permission.ts";

const eventSchema = z.looseObject({ event: z.string(), time: timestamp, uid: z.string(), user: z.string().optional() });

const text = z.string().max(1024).optional();
const filters = {
  user: text.describe("Whom the event is about, or who reviewed or resolved a request"),
  event: text.describe("Such as `kube.request`"),
  cluster: text,
};
/** An empty value is no bound, as it is no filter for the other fields. */
const bound = z.union([z.literal(""), timestamp], "expected an RFC 3339 time, such as 2030-01-31T09:00:00Z")
  .transform((time) => time === "" ? undefined : Math.max(0, Date.parse(time)))
  .optional();

export const listEventsRoute = defineRoute({
  method: "GET",
  path: "/v1/audit",
  summary: "Search the audit trail, newest first",
  description: "Needs `list` on `event`. A page may be short, or empty, while `next` is not null.",
  query: pageQuery.extend({ ...filters, since: bound, until: bound }),
  response: pageOf(eventSchema),
  async run(context, caller, { query }) {
    const rights = rightsOf(context, caller);
    rights.demandSome("list", "event");
    return await context.store.audit.query({ ...query, where: (event) => rights.may("list", "event", event) });
  },
});

export const followEventsRoute = defineRoute({
  method: "GET",
  path: "/v1/audit/feed",
  summary: "Read the events that have arrived since the last call",
  description: "Needs `list` on `event`. Events come once each, in the order in which they were stored. " +
    "A call without a cursor starts at the present. A cursor is good for an hour.",
  query: z.object({ ...filters, cursor: z.string().max(4096).optional() }),
  response: z.object({
    items: z.array(eventSchema),
    cursor: z.string(),
    more: z.boolean().describe("More has arrived already, so the next call need not wait"),
  }),
  async run(context, caller, { query }) {
    const rights = rightsOf(context, caller);
    rights.demandSome("list", "event");
    const feed = await context.store.audit.follow(query);
    return { ...feed, items: feed.items.filter((event) => rights.may("list", "event", event)) };
  },
});

export const auditRoutes: readonly Route[] = [listEventsRoute, followEventsRoute];
