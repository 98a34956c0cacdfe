import type { Child } from "hono/jsx";
import { listRequestsRoute } from "../../api/requests/read.ts";
import type { RequestView } from "../../api/requests/view.ts";
import type { Page } from "../../store/page.ts";
import { inboxOf } from "../inbox.ts";
import { Icon } from "../ui/icons.tsx";
import { page } from "../ui/page.tsx";
import { Card, Empty, Tabs } from "../ui/parts.tsx";
import { requestLink, ShortProgress, StateBadge, Wish } from "../ui/request_parts.tsx";
import { Pager, Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { call, field, gather, type Visit } from "../visit.ts";

const PAGE_SIZE = 50;

const COLUMNS: Readonly<Record<string, (request: RequestView) => Child>> = {
  Request: (request) => (
    <>
      <a href={requestLink(request)}>
        <Wish request={request} />
      </a>
      {request.reason !== "" && <span class="excerpt">{request.reason}</span>}
    </>
  ),
  Asked: ({ created }) => <Time at={created} show="ago" />,
  For: ({ duration }) => duration,
  State: (request) =>
    request.state === "PENDING" ? <ShortProgress request={request} /> : (
      <>
        <StateBadge request={request} /> {request.state === "APPROVED" && <Time at={request.expires} show="left" />}
      </>
    ),
};

function list(visit: Visit, filter: { mine?: "true"; state?: "APPROVED" }): Promise<Page<RequestView>> {
  return gather((cursor) => call(visit, listRequestsRoute, { query: { ...filter, limit: PAGE_SIZE, cursor } }), {
    cursor: field(visit, "cursor"),
    wanted: PAGE_SIZE,
  });
}

export async function myRequestsPage(visit: Visit): Promise<Response> {
  const { items, next } = await list(visit, { mine: "true" });
  const actions = (
    <a class="button primary" href="/console/requests/new">
      <Icon name="request" />New request
    </a>
  );
  const empty = (
    <Empty icon="request" title="You have asked for nothing">Ask for a role or a namespace when you need one.</Empty>
  );
  return page(
    visit,
    { title: "Requests", lead: "What you have asked for, newest first.", section: "request", actions, isLive: true },
    <div id="requests" data-live="">
      <Card>
        <Table items={items} columns={COLUMNS} empty={empty} />
        <Pager visit={visit} next={next} />
      </Card>
    </div>,
  );
}

const VIEWS = [
  {
    key: "inbox",
    tab: "Inbox",
    nothing: "Nothing waits for you",
    read: (visit: Visit) => inboxOf(visit, { cursor: field(visit, "cursor") }),
  },
  {
    key: "grants",
    tab: "Grants",
    nothing: "No grant is in force",
    read: (visit: Visit) => list(visit, { state: "APPROVED" }),
  },
  {
    key: "all",
    tab: "All requests",
    nothing: "Nobody has asked for anything",
    read: (visit: Visit) => list(visit, {}),
  },
];

export async function reviewPage(visit: Visit): Promise<Response> {
  const view = VIEWS.find(({ key }) => key === field(visit, "show")) ?? VIEWS[0];
  const { items, next } = await view.read(visit);
  const tabs = Object.fromEntries(VIEWS.map(({ key, tab }) => [tab, `/console/review?show=${key}`]));
  return page(
    visit,
    { title: "Review", lead: "Requests that you may decide on, or see.", section: "review", isLive: true },
    <>
      <Tabs label="Requests" current={view.tab} tabs={tabs} />
      <div id="requests" data-live="" aria-live="polite">
        <Card>
          <Table
            items={items}
            columns={{ From: ({ user }) => <strong>{user}</strong>, ...COLUMNS }}
            empty={<Empty icon="review" title={view.nothing}>This list updates by itself.</Empty>}
          />
          <Pager visit={visit} next={next} />
        </Card>
      </div>
    </>,
  );
}
