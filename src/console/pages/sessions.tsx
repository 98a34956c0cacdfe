import type { FC } from "hono/jsx";
import { rightsOf } from "../../api/admin/permission.ts";
import { getSessionRoute, listSessionsRoute, type SessionView } from "../../api/admin/sessions.ts";
import { formatDuration, SECOND } from "../../policy/duration.ts";
import { SelectField, TextField } from "../ui/forms.tsx";
import { Icon } from "../ui/icons.tsx";
import { page } from "../ui/page.tsx";
import { Badge, Card, Chips, Empty, Facts, Notice } from "../ui/parts.tsx";
import { requestLink } from "../ui/request_parts.tsx";
import { Pager, Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { call, field, gather, type Visit } from "../visit.ts";

const PATH = "/console/sessions";
const PAGE_SIZE = 50;
const STATES = { "": "Live and ended", "true": "Live", "false": "Ended" };

const linkOf = ({ id }: SessionView): string => `${PATH}/${encodeURIComponent(id)}`;
const podOf = (session: SessionView): string => `${session.kubernetes_namespace}/${session.kubernetes_pod}`;

const Length: FC<{ session: SessionView }> = ({ session: { started, ended } }) => {
  if (ended === null) return <Badge tone="good">Live</Badge>;
  const seconds = Math.round((Date.parse(ended) - Date.parse(started)) / SECOND);
  return <>{seconds === 0 ? "under 1s" : formatDuration(seconds * SECOND)}</>;
};

export async function sessionsPage(visit: Visit): Promise<Response> {
  const query = {
    user: field(visit, "user"),
    cluster: field(visit, "cluster"),
    live: field(visit, "live"),
    limit: PAGE_SIZE,
  };
  const read = (cursor?: string) => call(visit, listSessionsRoute, { query: { ...query, cursor } });
  const { items, next } = await gather(read, { cursor: field(visit, "cursor"), wanted: PAGE_SIZE });
  return page(
    visit,
    { title: "Sessions", lead: "Shells, attaches and port-forwards that you may see.", section: "sessions" },
    <Card>
      <form class="filters" action={PATH}>
        <TextField visit={visit} name="user" label="User" />
        <TextField visit={visit} name="cluster" label="Cluster" />
        <SelectField visit={visit} name="live" label="State" options={STATES} />
        <button type="submit">Filter</button>
      </form>
      <Table
        items={items}
        columns={{
          Pod: (session) => (
            <>
              <a href={linkOf(session)}>{podOf(session)}</a>
              <code class="excerpt">{[session.kind, ...session.command].join(" ")}</code>
            </>
          ),
          Cluster: ({ kubernetes_cluster }) => kubernetes_cluster,
          User: ({ user }) => user,
          Started: ({ started }) => <Time at={started} show="ago" />,
          Length: (session) => <Length session={session} />,
          Recording: ({ recorded }) => recorded ? "yes" : <span class="muted">none</span>,
        }}
        empty={
          <Empty icon="sessions" title="No session to show">
            <code>kubectl exec</code>, <code>attach</code> and <code>port-forward</code> each make one.
          </Empty>
        }
      />
      <Pager visit={visit} next={next} />
    </Card>,
  );
}

export async function sessionPage(visit: Visit): Promise<Response> {
  const session = await call(visit, getSessionRoute, { params: { id: visit.params.id } });
  const { recorded, access_request: grant } = session;
  const mayPlay = recorded && rightsOf(visit.context, visit.caller).may("read", "session", session);
  const source = `${linkOf(session)}/recording`;
  const actions = mayPlay && (
    <a class="button" href={source}>
      <Icon name="download" />Download recording
    </a>
  );
  return page(
    visit,
    {
      title: `${session.kind} in ${podOf(session)}`,
      lead: <a href={PATH}>All sessions</a>,
      section: "sessions",
      actions,
      script: mayPlay ? "player.js" : undefined,
    },
    <>
      {session.recording_cut && <Notice tone="warn">The recording stops before the session did.</Notice>}
      {mayPlay && session.live && (
        <Notice tone="info">
          The session goes on. This is what has been stored so far.
        </Notice>
      )}
      {mayPlay ? <Player source={source} /> : (
        <Notice tone="plain">
          {recorded ? "To play its recording takes read on session." : "This session has no recording."}
        </Notice>
      )}
      <Card title="Details">
        <Facts
          facts={{
            "User": session.user,
            "Cluster": session.kubernetes_cluster,
            "Container": session.kubernetes_container,
            "Command": session.command.length > 0 && <code>{session.command.join(" ")}</code>,
            "Kubernetes user": session.kubernetes_user,
            "Kubernetes groups": <Chips values={session.kubernetes_groups} />,
            "Access request": grant && <a href={requestLink({ id: grant })}>{grant}</a>,
            "Started": <Time at={session.started} show="second" />,
            "Length": <Length session={session} />,
            "Ended because": session.reason,
          }}
        />
      </Card>
    </>,
  );
}

const Player: FC<{ source: string }> = ({ source }) => (
  <section id="player" class="player" data-source={source} aria-label="Recording">
    <pre id="screen" tabindex={0} aria-label="Terminal output"></pre>
    <div class="row">
      <button type="button" id="play" class="primary" disabled>Play</button>
      <input type="range" id="seek" min="0" max="0" value="0" step="100" aria-label="Position" disabled />
      <span id="clock" class="muted"></span>
      <select id="speed" aria-label="Speed">
        {[1, 2, 4, 8].map((speed) => <option value={speed}>{speed}×</option>)}
      </select>
    </div>
    <small id="player-note">Playing needs JavaScript.</small>
  </section>
);
