import type { Route } from "../route.ts";
import { createRequestRoute } from "./create.ts";
import { deleteRequestRoute, resolveRequestRoute, reviewRequestRoute, revokeRequestRoute } from "./decide.ts";
import { eventsRoute } from "./events.ts";
import { getRequestRoute, listRequestsRoute } from "./read.ts";
import { requestableRoute } from "./requestable.ts";
import { searchRoute } from "./search.ts";

export const requestRoutes: readonly Route[] = [
  requestableRoute,
  searchRoute,
  createRequestRoute,
  listRequestsRoute,
  getRequestRoute,
  deleteRequestRoute,
  reviewRequestRoute,
  resolveRequestRoute,
  revokeRequestRoute,
  eventsRoute,
];
