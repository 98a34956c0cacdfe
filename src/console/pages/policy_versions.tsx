import { listBundlesRoute } from "../../api/admin/bundles.ts";
import { rightsOf } from "../../api/admin/permission.ts";
import { page } from "../ui/page.tsx";
import { Badge, Card, Empty } from "../ui/parts.tsx";
import { PolicyTabs } from "../ui/policy_tabs.tsx";
import { Pager, Table } from "../ui/table.tsx";
import { Time } from "../ui/time.tsx";
import { call, field, gather, type Visit } from "../visit.ts";

const PAGE_SIZE = 50;

export async function versionsPage(visit: Visit): Promise<Response> {
  const read = (cursor?: string) => call(visit, listBundlesRoute, { query: { limit: PAGE_SIZE, cursor } });
  const { items, next } = await gather(read, { cursor: field(visit, "cursor"), wanted: PAGE_SIZE });
  const previous = items.find(({ active }) => active)?.previous;
  const actions = previous && rightsOf(visit.context, visit.caller).maySome("update", "policy_bundle") && (
    <a class="button" href={`/console/policies/${previous}`}>Roll back…</a>
  );
  return page(
    visit,
    { title: "Policies", lead: "Every bundle that was stored. One of them decides.", section: "policies", actions },
    <>
      <PolicyTabs visit={visit} current="Versions" />
      <Card>
        <Table
          items={items}
          columns={{
            Version: ({ version, active }) => (
              <>
                <a href={`/console/policies/${version}`}>Version {version}</a>{" "}
                {active && <Badge tone="good">Active</Badge>}
              </>
            ),
            Stored: ({ created }) => <Time at={created} show="ago" />,
            By: ({ author }) => author,
            From: ({ source }) => source === "folder" ? "the policy folder" : "an upload",
            Digest: ({ digest }) => (
              <code class="muted" title={digest}>{digest.replace("sha256:", "").slice(0, 12)}</code>
            ),
          }}
          empty={<Empty icon="policies" title="No version that you may see" />}
        />
        <Pager visit={visit} next={next} />
      </Card>
      <p class="muted">
        New versions come from <code>postern bundle push DIR</code>, which runs their tests first.
      </p>
    </>,
  );
}
