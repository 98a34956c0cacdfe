/** Under `request_access: always` or `reason`, signing in asks for every requestable role and waits for the answer. */
import { ApiError } from "../../api/errors.ts";
import { createRequestRoute } from "../../api/requests/create.ts";
import { getRequestRoute, listRequestsRoute } from "../../api/requests/read.ts";
import { type Requestable, requestableRoute } from "../../api/requests/requestable.ts";
import type { RequestView } from "../../api/requests/view.ts";
import { returnPath } from "../guards.ts";
import { Once, onceHeaders, PostForm } from "../ui/forms.tsx";
import { page } from "../ui/page.tsx";
import { Card, Chips, Empty, Notice, Refusal } from "../ui/parts.tsx";
import { ReasonField, reasonTerms } from "../ui/reason_field.tsx";
import { Progress, requestLink } from "../ui/request_parts.tsx";
import { attempt, call, field, gather, linkTo, redirect, type Visit } from "../visit.ts";

const PATH = "/console/waiting-room";

type Arrival = Parameters<typeof call>[0];

function mustAsk({ request_access, roles }: Requestable): boolean {
  return request_access !== "optional" && roles.length > 0;
}

/** One from an earlier sign-in, or from `postern login`, serves this one too. */
async function openRequest(arrival: Arrival, terms: Requestable): Promise<RequestView | undefined> {
  const read = (cursor?: string) => call(arrival, listRequestsRoute, { query: { mine: "true", open: "true", cursor } });
  const covering = (await gather(read, { wanted: Infinity })).items.filter(({ resources, roles }) =>
    resources.length === 0 && terms.roles.every(({ name }) => roles.includes(name))
  );
  return covering.find(({ state }) => state === "APPROVED") ?? covering[0];
}

/** Where someone goes who has just signed in, on their way to `next`. */
export async function firstStop(arrival: Arrival, next: string): Promise<string> {
  const terms = await call(arrival, requestableRoute);
  if (!mustAsk(terms)) return next;
  const request = await attempt(async () =>
    await openRequest(arrival, terms) ??
      (terms.request_access === "always"
        ? await call(arrival, createRequestRoute, { body: { roles: ["*"] } })
        : undefined)
  );
  // After a refusal the room shows its form, and sending that shows the cause.
  return linkTo(PATH, { request: request instanceof ApiError ? undefined : request?.id, next });
}

export async function waitingRoomPage(visit: Visit, error?: ApiError): Promise<Response> {
  const [id, next] = [field(visit, "request"), returnPath(field(visit, "next"))];
  const terms = await call(visit, requestableRoute);
  if (!mustAsk(terms)) return redirect(next);
  const request = id === undefined
    ? await openRequest(visit, terms)
    : await call(visit, getRequestRoute, { params: { id } });
  if (request?.state === "APPROVED") return redirect(next);
  // With its ID in the address, the room can still tell what became of a request that is no longer open.
  if (request && id === undefined) return redirect(linkTo(PATH, { request: request.id, next }));

  const isWaiting = request?.state === "PENDING";
  const lead = "Your roles ask for an approved request at each sign-in.";
  return page(
    visit,
    { title: "Waiting room", lead, section: "access", status: error?.status, isLive: isWaiting },
    <div id="room" class="stack narrow" data-live={isWaiting ? "" : "form"} aria-live="polite">
      <Refusal error={error} />
      {isWaiting && (
        <Card>
          <Empty icon="clock" title="Waiting for review">You are let in as soon as it is approved.</Empty>
          <Progress request={request} />
          <a href={requestLink(request)}>See or withdraw the request</a>
        </Card>
      )}
      {request && !isWaiting && (
        <Notice tone="bad">
          Your request is {request.state.toLowerCase()}
          {request.resolve_reason && `: ${request.resolve_reason}`}
        </Notice>
      )}
      {!isWaiting && (
        <Card title="Ask for your roles">
          <Chips values={terms.roles.map(({ name }) => name)} />
          <PostForm csrf={visit.csrf} action={PATH} class="stack">
            <Once />
            <input type="hidden" name="next" value={next} />
            <ReasonField visit={visit} terms={reasonTerms(terms, terms.roles)} />
            <button type="submit" class="primary">Send request</button>
          </PostForm>
        </Card>
      )}
    </div>,
  );
}

export async function askFromWaitingRoom(visit: Visit): Promise<Response> {
  const body = { roles: ["*"], reason: field(visit, "reason") };
  const request = await attempt(() => call(visit, createRequestRoute, { body, headers: onceHeaders(visit) }));
  if (request instanceof ApiError) return await waitingRoomPage(visit, request);
  return redirect(linkTo(PATH, { request: request.id, next: returnPath(field(visit, "next")) }));
}
