import type { FC } from "hono/jsx";
import { clustersRoute } from "../../api/clusters.ts";
import { listRequestsRoute } from "../../api/requests/read.ts";
import { whoamiRoute } from "../../api/whoami.ts";
import { Icon } from "../ui/icons.tsx";
import { page } from "../ui/page.tsx";
import { Badge, Card, Chips, Command, Empty, Labels, Notice } from "../ui/parts.tsx";
import { requestLink, StateBadge, Wish } from "../ui/request_parts.tsx";
import { Pager, Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { call, field, gather, type Visit } from "../visit.ts";

const CLUSTERS_A_PAGE = 50;

export async function myAccessPage(visit: Visit): Promise<Response> {
  const [me, clusters, { items: open }] = await Promise.all([
    call(visit, whoamiRoute),
    call(visit, clustersRoute, { query: { limit: CLUSTERS_A_PAGE, cursor: field(visit, "cursor") } }),
    gather((cursor) => call(visit, listRequestsRoute, { query: { mine: "true", open: "true", cursor } }), {
      wanted: Infinity,
    }),
  ]);
  const actions = (
    <a class="button primary" href="/console/requests/new">
      <Icon name="request" />Request access
    </a>
  );
  const download = clusters.items.length > 0 && (
    <a class="button" href="/console/kubeconfig">
      <Icon name="download" />Download kubeconfig
    </a>
  );
  return page(
    visit,
    { title: "My access", lead: "What you can reach now, and for how long.", section: "access", actions, isLive: true },
    <div id="access" class="stack" data-live="">
      {me.request_access !== "optional" && me.grants.length === 0 && (
        <Notice tone="info">
          Your roles ask for an approved request at each sign-in.{" "}
          <a href="/console/waiting-room">Go to the waiting room</a>
        </Notice>
      )}
      <Card title="Grants and open requests">
        <Table
          items={open}
          columns={{
            Access: (request) => (
              <a href={requestLink(request)}>
                <Wish request={request} />
              </a>
            ),
            State: (request) => <StateBadge request={request} />,
            Ends: ({ state, expires }) =>
              state === "APPROVED" ? <Time at={expires} show="left" /> : <Time at={expires} />,
          }}
          empty={
            <Empty icon="clock" title="No temporary access">What you ask for shows here, with the time left.</Empty>
          }
        />
      </Card>
      <Card title="Clusters" aside={download}>
        <Table
          items={clusters.items}
          columns={{
            Name: ({ name, mfa_required }) => (
              <>
                <strong>{name}</strong> {mfa_required && <Badge tone="info">Second factor</Badge>}
              </>
            ),
            Labels: ({ labels }) => <Labels labels={labels} />,
            Server: ({ server }) => <code class="muted">{server}</code>,
          }}
          empty={<Empty icon="access" title="You reach no cluster">None of your roles or grants opens one.</Empty>}
        />
        <Pager visit={visit} next={clusters.next} words={["First", "More"]} />
      </Card>
      <div class="columns">
        <Card title="Standing roles">
          <Chips values={me.roles} />
          <p class="muted">
            Signed in as <strong>{me.user}</strong>
            {me.issuer && ` through ${me.issuer}`}. These are yours without asking.
          </p>
        </Card>
        <Connect visit={visit} />
      </div>
    </div>,
  );
}

const Connect: FC<{ visit: Visit }> = ({ visit: { context: { publicUrl, caCertificate }, caller } }) => {
  const flags = [caCertificate && "--ca-file postern-ca.pem", caller.identity.issuer === undefined && "--token TOKEN"];
  return (
    <Card title="Use kubectl">
      <Command text={["postern login", publicUrl, ...flags].filter(Boolean).join(" ")} />
      <p class="muted">
        This signs kubectl in and adds your clusters to your kubeconfig. The download holds no credential, so it needs
        this login too.{caCertificate && (
          <>
            {" "}First save <a href="/console/ca">postern-ca.pem</a>.
          </>
        )}
      </p>
    </Card>
  );
};
