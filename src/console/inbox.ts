import { listRequestsRoute } from "../api/requests/read.ts";
import type { RequestView } from "../api/requests/view.ts";
import type { Page } from "../store/page.ts";
import { call, gather, type Visit } from "./visit.ts";

const PAGE_SIZE = 100;

/** The pending requests that the visitor can decide on, and has not reviewed yet. */
export function inboxOf(
  visit: Visit,
  { cursor, calls }: { cursor?: string; calls?: number },
): Promise<Page<RequestView>> {
  const waits = ({ can, reviews }: RequestView): boolean =>
    can.review || (can.resolve && !reviews.some(({ author }) => author === visit.caller.user.name));
  return gather(async (cursor) => {
    const page = await call(visit, listRequestsRoute, { query: { state: "PENDING", limit: PAGE_SIZE, cursor } });
    return { ...page, items: page.items.filter(waits) };
  }, { cursor, calls, wanted: PAGE_SIZE });
}
