/** Storing a change to a request together with all that follows from it. */

import { quote } from "../../kube/status.ts";
import { RequestError, type RequestErrorCode } from "../../requests/errors.ts";
import { eventsBetween } from "../../requests/history.ts";
import type { AccessRequest } from "../../requests/model.ts";
import { noticesBetween } from "../../requests/notice.ts";
import { expireRequest } from "../../requests/resolve.ts";
import type { RequestChange } from "../../store/requests.ts";
import type { Idempotency } from "../../store/writer.ts";
import type { ApiContext } from "../context.ts";
import { ApiError, type ErrorStatus } from "../errors.ts";

const STATUSES: Record<RequestErrorCode, ErrorStatus> = {
  invalid: 422,
  refused: 403,
  reason_required: 403,
  wrong_state: 409,
};

export function noSuchRequest(id: string): ApiError {
  return new ApiError(404, `No access request ${quote(id)} exists that you may see`);
}

/** Runs pure code, and turns its refusals into the API's. */
export function refusing<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    const code = error.code === "reason_required" ? error.code : undefined;
    throw new ApiError(STATUSES[error.code], error.message, { code });
  }
}

export function changeOf(
  context: ApiContext,
  before: AccessRequest | undefined,
  request: AccessRequest,
): RequestChange {
  const { site, integrations } = context.deployment;
  const outbox = noticesBetween(before, request).filter(({ integration }) => {
    if (integrations.has(integration)) return true;
    context.log.warn("a monitoring rule names an integration that deploy.yml lacks", { integration, id: request.id });
    return false;
  });
  return { request, events: eventsBetween(before, request, site), outbox };
}

/** `change` runs again whenever another write gets in first, so simultaneous reviews each see all the earlier ones. */
export async function changeRequest(
  context: ApiContext,
  { id, idempotency }: { id: string; idempotency: Idempotency },
  change: (request: AccessRequest, now: number) => AccessRequest,
): Promise<AccessRequest> {
  const changed = await context.store.requests.update(
    id,
    (request) => changeOf(context, request, refusing(() => change(request, Date.now()))),
    idempotency,
  );
  if (!changed) throw noSuchRequest(id);
  return changed;
}

/** Records the expiry of some requests that are due, and gives how many. Access ends by the clock, not by this. */
export async function expireDue(context: ApiContext): Promise<number> {
  const due = await context.store.requests.due(Date.now());
  for (const { id } of due) {
    if (context.stopping.aborted) break;
    await context.store.requests.update(id, (request) => {
      const expired = expireRequest(request, Date.now());
      return expired && changeOf(context, request, expired);
    });
  }
  return due.length;
}
