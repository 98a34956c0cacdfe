import type { FC } from "hono/jsx";
import { ApiError } from "../../api/errors.ts";
import { createRequestRoute } from "../../api/requests/create.ts";
import { type Requestable, requestableRoute } from "../../api/requests/requestable.ts";
import type { RequestView } from "../../api/requests/view.ts";
import { Once, onceHeaders, PostForm, TextField } from "../ui/forms.tsx";
import { page } from "../ui/page.tsx";
import { Badge, Card, Empty, Refusal, Tabs } from "../ui/parts.tsx";
import { ReasonField, reasonTerms, sharedTerms } from "../ui/reason_field.tsx";
import { requestLink } from "../ui/request_parts.tsx";
import { readTime, TimeField } from "../ui/time.tsx";
import { attempt, call, field, redirect, type Visit } from "../visit.ts";
import { chosenResources, resourcePicker } from "./resource_picker.tsx";

const PATH = "/console/requests/new";
const FILTER_FROM = 8;

export async function newRequestPage(visit: Visit, error?: ApiError): Promise<Response> {
  const terms = await call(visit, requestableRoute);
  const [hasRoles, hasResources] = [terms.roles.length > 0, terms.search_roles.length > 0 && terms.picker !== "none"];
  const isForResources = hasResources && (!hasRoles || field(visit, "for") === "resources");
  const options = {
    title: "New request",
    lead: "Ask for the least that does the job. It ends by itself.",
    status: error?.status,
  };
  if (!hasRoles && !hasResources) {
    return page(
      visit,
      { ...options, section: "request" },
      <Card>
        <Refusal error={error} />
        <Empty icon="request" title="There is nothing for you to request">
          None of your roles allows a request. Whoever keeps the policies can change that.
        </Empty>
      </Card>,
    );
  }
  const chosen = visit.fields.getAll("role");
  // Which search roles serve a resource is settled only when it is asked for, so the terms of all are shown.
  const base = isForResources ? reasonTerms(terms, terms.search_roles) : sharedTerms(terms);
  const offers = isForResources ? [] : terms.roles.filter(({ name }) => chosen.includes(name));
  const picker = isForResources ? await resourcePicker(visit, terms) : undefined;
  const tabs = { "Roles": PATH, "Clusters and namespaces": `${PATH}?for=resources` };
  return page(
    visit,
    { ...options, section: "request", script: "request_form.js" },
    <>
      {hasRoles && hasResources && (
        <Tabs label="What to ask for" current={Object.keys(tabs)[Number(isForResources)]} tabs={tabs} />
      )}
      <Refusal error={error} />
      <PostForm
        csrf={visit.csrf}
        action={PATH}
        id="new-request"
        class="columns wide-left"
        data-terms={JSON.stringify(base)}
      >
        <Once />
        <input type="hidden" name="for" value={isForResources ? "resources" : "roles"} />
        <fieldset class="card stack tight">
          <legend>{isForResources ? "Choose where" : "Choose roles"}</legend>
          {(picker?.size ?? terms.roles.length) >= FILTER_FROM && (
            <input type="search" id="filter" aria-label="Filter the choices" placeholder="Filter" hidden />
          )}
          {picker?.content ??
            terms.roles.map((offer) => (
              <RoleChoice
                terms={terms}
                offer={offer}
                isChosen={chosen.includes(offer.name)}
              />
            ))}
        </fieldset>
        <Card>
          <ReasonField visit={visit} terms={offers.length > 0 ? reasonTerms(terms, offers) : base} />
          <Extras visit={visit} terms={terms} />
          <button type="submit" id="send" class="primary" disabled={picker?.size === 0} aria-describedby="missing">
            Send request
          </button>
          <small id="missing" role="status"></small>
        </Card>
      </PostForm>
    </>,
  );
}

const RoleChoice: FC<{ terms: Requestable; offer: Requestable["roles"][number]; isChosen: boolean }> = (
  { terms, offer, isChosen },
) => (
  <div class="choice">
    <label>
      <input
        type="checkbox"
        name="role"
        value={offer.name}
        checked={isChosen}
        data-terms={JSON.stringify(reasonTerms(terms, [offer]))}
      />
      <span>
        <strong>{offer.name}</strong>
        <small>{offer.description}</small>
        <noscript>
          <small>{[offer.reason_required && "Needs a reason.", ...offer.prompts].filter(Boolean).join(" ")}</small>
        </noscript>
      </span>
      <Badge tone="plain">up to {offer.duration}</Badge>
    </label>
  </div>
);

const Extras: FC<{ visit: Visit; terms: Requestable }> = ({ visit, terms: { suggested_reviewers: suggested } }) => (
  <>
    <TextField
      visit={visit}
      name="duration"
      label="For how long"
      placeholder="As long as allowed"
      choices={["30m", "1h", "4h"]}
      hint="Such as 30m, 4h or 2d"
    />
    <details open={["starts", "reviewers"].some((name) => field(visit, name))}>
      <summary>Start later, or suggest reviewers</summary>
      <div class="stack">
        <TimeField visit={visit} name="starts" label="Start at" />
        <TextField
          visit={visit}
          name="reviewers"
          label="Reviewers"
          placeholder={suggested.join(", ")}
          hint="Separated by commas"
        />
      </div>
    </details>
  </>
);

export async function createRequest(visit: Visit): Promise<Response> {
  const request = await attempt(() => create(visit));
  return request instanceof ApiError ? await newRequestPage(visit, request) : redirect(requestLink(request));
}

function create(visit: Visit): Promise<RequestView> {
  const roles = visit.fields.getAll("role");
  const isForResources = field(visit, "for") === "resources";
  if (!isForResources && roles.length === 0) throw new ApiError(422, "Choose at least one role");
  const body = {
    ...isForResources ? { resources: chosenResources(visit) } : { roles },
    reason: field(visit, "reason"),
    max_duration: field(visit, "duration"),
    assume_start_time: readTime(visit, "starts"),
    suggested_reviewers: field(visit, "reviewers")?.split(",").map((name) => name.trim()).filter(Boolean),
  };
  return call(visit, createRequestRoute, { body, headers: onceHeaders(visit) });
}
