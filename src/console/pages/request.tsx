/** One request, and deciding on it. */
import type { FC } from "hono/jsx";
import { ApiError } from "../../api/errors.ts";
import { resolveRequestRoute, reviewRequestRoute, revokeRequestRoute } from "../../api/requests/decide.ts";
import { getRequestRoute } from "../../api/requests/read.ts";
import type { RequestView } from "../../api/requests/view.ts";
import { MAX_REASON_BYTES } from "../../requests/limits.ts";
import { Labelled, Once, onceHeaders, PostForm } from "../ui/forms.tsx";
import { page } from "../ui/page.tsx";
import { Card, Chips, Facts, Notice, Refusal } from "../ui/parts.tsx";
import { History, Opens, Progress, requestLink, StateBadge } from "../ui/request_parts.tsx";
import { Time } from "../ui/time.tsx";
import { attempt, call, field, redirect, type Visit } from "../visit.ts";

export async function requestPage(visit: Visit, error?: ApiError): Promise<Response> {
  const request = await call(visit, getRequestRoute, { params: { id: visit.params.id } });
  const { state, can, granted_roles } = request;
  const isOwn = request.user === visit.caller.user.name;
  const isPending = state === "PENDING";
  const title = isOwn ? "Your request" : `Request from ${request.user}`;
  return page(
    visit,
    {
      title,
      lead: <code>{request.id}</code>,
      section: isOwn ? "request" : "review",
      status: error?.status,
      isLive: true,
    },
    <>
      <Refusal error={error} />
      <div class="columns wide-left">
        <div id="request" class="stack" data-live="">
          {isOwn && isPending && <Notice tone="info">Waiting for review. This page updates by itself.</Notice>}
          <Summary request={request} />
          <Card
            title={isPending ? "What it would open" : state === "APPROVED" ? "What it opens" : "What its roles allow"}
          >
            <Opens request={request} />
          </Card>
        </div>
        <div class="stack">
          {/* Replaced only when the choices change, so that another's review does not disturb the typing. */}
          <div id="decision" data-live={JSON.stringify([state, can, granted_roles])}>
            {(can.review || can.resolve || can.revoke) && <Decision visit={visit} request={request} isOwn={isOwn} />}
          </div>
          <div id="progress" class="stack" data-live="">
            {isPending && (
              <Card title="Progress">
                <Progress request={request} />
              </Card>
            )}
            <Card title="History">
              <History request={request} />
            </Card>
          </div>
        </div>
      </div>
    </>,
  );
}

const Summary: FC<{ request: RequestView }> = ({ request }) => {
  const { state, roles, granted_roles, resources, assume_start_time: starts, suggested_reviewers } = request;
  const notes = Object.entries(request.annotations).map(([key, values]) => `${key}=${values.join(",")}`);
  return (
    <Card
      title="Details"
      aside={
        <span id="state" role="status">
          <StateBadge request={request} />
        </span>
      }
    >
      <Facts
        facts={{
          "Reason": request.reason === ""
            ? <span class="muted">none given</span>
            : <blockquote>{request.reason}</blockquote>,
          "Resources": resources.length > 0 && <Chips values={resources} />,
          "Roles": <Chips values={roles} />,
          "Narrowed to": granted_roles.length < roles.length && <Chips values={granted_roles} />,
          "Starts": starts && <Time at={starts} />,
          "Ends": (
            <>
              <Time at={request.closed ?? request.expires} />
              {state === "APPROVED" && (
                <>
                  {" "}(<Time at={request.expires} show="left" />)
                </>
              )}
              {state === "PENDING" && ` (${request.duration} after it was asked for)`}
            </>
          ),
          "Review by": state === "PENDING" && <Time at={request.request_expires} />,
          "Suggested reviewers": suggested_reviewers.length > 0 && <Chips values={suggested_reviewers} />,
          "Annotations": notes.length > 0 && <Chips values={notes} />,
        }}
      />
    </Card>
  );
};

const Decision: FC<{ visit: Visit; request: RequestView; isOwn: boolean }> = ({ visit, request, isOwn }) => {
  const { can, state, granted_roles: roles } = request;
  const isPending = state === "PENDING";
  const mayDecide = isPending && (can.review || can.resolve);
  const isChosen = (role: string): boolean => !visit.fields.has("subset") || visit.fields.getAll("role").includes(role);
  const ending = !isPending ? "Revoke access" : isOwn ? "Withdraw request" : "Revoke";
  return (
    <Card title={mayDecide ? "Your decision" : isPending ? "No longer needed?" : "End it early"}>
      <PostForm csrf={visit.csrf} action={requestLink(request)} class="stack">
        <Once />
        {/* Enter on a checkbox presses a form's first button, which must not be Approve. This one does nothing. */}
        <button type="submit" formmethod="dialog" hidden></button>
        {mayDecide && request.roles.length > 1 && (
          <fieldset class="stack tight">
            <legend>Roles to approve</legend>
            <input type="hidden" name="subset" value={roles.length} />
            {roles.map((role) => (
              <label class="check">
                <input type="checkbox" name="role" value={role} checked={isChosen(role)} /> {role}
              </label>
            ))}
          </fieldset>
        )}
        <Labelled name="reason" label="Note (optional)">
          <textarea id="field-reason" name="reason" rows={2} maxlength={MAX_REASON_BYTES}>
            {visit.fields.get("reason")}
          </textarea>
        </Labelled>
        {isPending && can.resolve && (can.review
          ? (
            <label class="check">
              <input type="checkbox" name="outright" checked={visit.fields.has("outright")} />
              Overrule the thresholds, as an admin
            </label>
          )
          : (
            <p class="muted">
              <input type="hidden" name="outright" />You decide as an admin, whatever the thresholds.
            </p>
          ))}
        <div class="row">
          {mayDecide && (
            <button type="submit" name="decision" value="APPROVED" class="primary">
              {can.review ? "Approve" : "Approve outright"}
            </button>
          )}
          {mayDecide && <button type="submit" name="decision" value="DENIED" class="danger">Deny</button>}
          {can.revoke && (
            <button type="submit" name="decision" value="REVOKED" class={mayDecide ? undefined : "danger"}>
              {ending}
            </button>
          )}
        </div>
      </PostForm>
    </Card>
  );
};

export async function decideRequest(visit: Visit): Promise<Response> {
  const decided = await attempt(() => decide(visit));
  return decided instanceof ApiError ? await requestPage(visit, decided) : redirect(requestLink(decided));
}

function decide(visit: Visit): Promise<RequestView> {
  const { fields } = visit;
  const [state, reason] = [fields.get("decision"), field(visit, "reason")];
  const target = { params: { id: visit.params.id }, headers: onceHeaders(visit) };
  if (state === "REVOKED") return call(visit, revokeRequestRoute, { ...target, body: { reason } });
  if (state !== "APPROVED" && state !== "DENIED") throw new ApiError(400, "Choose to approve, deny or revoke");
  const chosen = [...new Set(fields.getAll("role"))];
  // `subset` is how many roles the form offered. To the API, an empty list would mean all of them.
  const isSubset = state === "APPROVED" && fields.has("subset") && chosen.length !== Number(fields.get("subset"));
  if (isSubset && chosen.length === 0) {
    throw new ApiError(422, "Choose at least one role to approve, or deny the request");
  }
  const route = fields.has("outright") ? resolveRequestRoute : reviewRequestRoute;
  return call(visit, route, { ...target, body: { state, reason, roles: isSubset ? chosen : undefined } });
}
