import type { FC } from "hono/jsx";
import type { z } from "zod";
import { listEventsRoute } from "../../api/admin/audit.ts";
import { ApiError } from "../../api/errors.ts";
import { toTimestamp } from "../../api/schemas.ts";
import { HOUR, parseDuration } from "../../policy/duration.ts";
import { type Span, trafficOf } from "../traffic.ts";
import { SelectField, TextField } from "../ui/forms.tsx";
import { page } from "../ui/page.tsx";
import { Badge, Card, Empty, Refusal } from "../ui/parts.tsx";
import { Plot } from "../ui/plot.tsx";
import { Pager, Table } from "../ui/table.tsx";
import { readTime, Time, TimeField } from "../ui/time.tsx";
import { attempt, call, field, gather, linkTo, type Visit } from "../visit.ts";

type AuditEvent = z.output<typeof listEventsRoute.response>["items"][number];

const PATH = "/console/audit";
const PAGE_SIZE = 50;
const LONGEST_LINE = 180;
const RANGES = {
  "15m": "15 minutes",
  "1h": "hour",
  "24h": "24 hours",
  "7d": "7 days",
  "30d": "30 days",
  "365d": "year",
};
const OUTCOMES = { "": "Any", "allowed": "Allowed", "refused": "Refused" };
const EVENTS = [
  "kube.request",
  ...["create", "review", "update", "expire"].map((step) => `access_request.${step}`),
  ...["bundle.upload", "bundle.activate", "lock.create", "lock.delete", "session.start", "session.end"],
  ...["user.login", "login.failure", "token.create"],
];
/** The fields that tell most of an event, in the order in which its line shows them. */
const TELLING = [
  "state",
  "requester",
  "roles",
  "version",
  "target",
  "kubernetes_cluster",
  "kubernetes_pod",
  "resource_type",
  "via",
  "cause",
  "reason",
  "message",
];

export async function auditPage(visit: Visit): Promise<Response> {
  const results = await attempt(() => search(visit));
  if (results instanceof ApiError && results.status !== 400) throw results;
  return page(
    visit,
    {
      title: "Audit",
      lead: "Who did what, newest first.",
      section: "audit",
      status: results instanceof ApiError ? 400 : 200,
    },
    <>
      <form class="card stack" action={PATH}>
        <div class="filters">
          <TextField visit={visit} name="user" label="User" />
          <TextField visit={visit} name="cluster" label="Cluster" />
          <TextField visit={visit} name="event" label="Event" choices={EVENTS} />
          <SelectField visit={visit} name="outcome" label="Outcome" options={OUTCOMES} />
          <SelectField visit={visit} name="range" label="In the last" options={RANGES} initial="1h" />
          <button type="submit" class="primary">Search</button>
        </div>
        <details open={["since", "until"].some((name) => field(visit, name))}>
          <summary>Exact times</summary>
          <div class="filters top">
            <TimeField visit={visit} name="since" label="From" />
            <TimeField visit={visit} name="until" label="Until" />
            <a href={PATH}>Clear all filters</a>
          </div>
        </details>
      </form>
      {results instanceof ApiError ? <Refusal error={results} /> : results}
    </>,
  );
}

function spanOf(visit: Visit): Span {
  const [from, to] = ["since", "until"].map((name) => readTime(visit, name));
  const until = to === undefined ? Date.now() : Date.parse(to);
  const since = Math.max(
    0,
    from === undefined ? until - (parseDuration(field(visit, "range") ?? "") || HOUR) : Date.parse(from),
  );
  if (since > until) throw new ApiError(400, "The time to search from is after the time to search until");
  return { since, until };
}

async function search(visit: Visit): Promise<ReturnType<FC>> {
  const [user, cluster, event, outcome] = ["user", "cluster", "event", "outcome"].map((name) => field(visit, name));
  const span = spanOf(visit);
  const query = {
    user,
    cluster,
    event: event ?? (outcome && "kube.request"),
    since: toTimestamp(span.since),
    until: toTimestamp(span.until),
    // The API has no filter for the outcome, so more is read to fill a page.
    limit: outcome ? 5 * PAGE_SIZE : PAGE_SIZE,
  };
  const { items, next } = await gather(async (cursor) => {
    const found = await call(visit, listEventsRoute, { query: { ...query, cursor } });
    return { ...found, items: found.items.filter(({ allow }) => !outcome || allow === (outcome === "allowed")) };
  }, { cursor: field(visit, "cursor"), wanted: PAGE_SIZE, calls: 20 });
  const isPlotted = (event ?? "kube.request") === "kube.request" && field(visit, "cursor") === undefined;
  const traffic = isPlotted && await trafficOf(visit, { user, cluster }, span);
  const zoom = ({ since, until }: Span): string =>
    linkTo(PATH, {
      user,
      cluster,
      event,
      outcome,
      since: toTimestamp(since).slice(0, 19),
      until: toTimestamp(until).slice(0, 19),
    });
  return (
    <>
      {traffic && <Plot traffic={traffic} zoom={zoom} />}
      <Card>
        <Table
          items={items}
          columns={{
            Time: ({ time }) => <Time at={time} show="second" />,
            User: ({ user }) => user,
            Event: ({ event, allow }) =>
              event === "kube.request"
                ? <Badge tone={allow ? "good" : "bad"}>{allow ? "Allowed" : "Refused"}</Badge>
                : <Badge tone="plain">{event}</Badge>,
            Details: (event) => <Details event={event} />,
          }}
          empty={next === null
            ? <Empty icon="audit" title="No event matches">Try a longer time, or fewer filters.</Empty>
            : <Empty icon="audit" title="No match so far">There are older events to search.</Empty>}
        />
        <Pager visit={visit} next={next} />
      </Card>
    </>
  );
}

const Details: FC<{ event: AuditEvent }> = ({ event }) => {
  // Quoted, so that a reason cannot pass for further fields.
  const text = (value: unknown): string =>
    typeof value === "string" && /^[^\s"]+$/.test(value) ? value : JSON.stringify(value);
  const line = event.event === "kube.request"
    ? `${event.kubernetes_cluster}: ${event.verb} ${event.request_path} (${event.response_code})`
    : TELLING.filter((name) => event[name]).map((name) => `${name}=${text(event[name])}`).join(" ");
  return (
    <details class="event">
      <summary>{line.length > LONGEST_LINE ? `${line.slice(0, LONGEST_LINE)}…` : line || "All fields"}</summary>
      <pre>{JSON.stringify(event, null, 2)}</pre>
    </details>
  );
};
