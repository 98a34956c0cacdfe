import type { FC } from "hono/jsx";
import type { Explanation } from "../../analysis/results.ts";
import { rightsOf } from "../../api/admin/permission.ts";
import { checkRoute } from "../../api/check.ts";
import { clustersRoute } from "../../api/clusters.ts";
import { ApiError } from "../../api/errors.ts";
import { TextField } from "../ui/forms.tsx";
import { page } from "../ui/page.tsx";
import { Badge, Card, Chips, Empty, Facts, Notice, Refusal } from "../ui/parts.tsx";
import { PolicyTabs } from "../ui/policy_tabs.tsx";
import { attempt, call, field, type Visit } from "../visit.ts";

const EXAMPLES = [
  "GET /api/v1/namespaces/default/pods",
  "GET /api/v1/namespaces/default/secrets/NAME",
  "POST /api/v1/namespaces/default/pods/NAME/exec",
  "DELETE /apis/apps/v1/namespaces/default/deployments/NAME",
];
const EFFECTS = { allow: ["good", "Allows"], deny: ["bad", "Denies"], none: ["plain", "No match"] } as const;

export async function explainPage(visit: Visit): Promise<Response> {
  const [user, cluster, request] = ["user", "cluster", "request"].map((name) => field(visit, name));
  const body = { user, kube: { cluster, request: request ?? "GET /api", as: field(visit, "as") } };
  const answer = cluster === undefined ? undefined : await attempt(() => call(visit, checkRoute, { body }));
  const clusters = (await call(visit, clustersRoute)).items.map(({ name }) => name);
  const mayAskForOthers = user !== undefined || rightsOf(visit.context, visit.caller).maySome("read", "user");
  const status = answer instanceof ApiError ? answer.status : undefined;
  return page(
    visit,
    {
      title: "Policies",
      lead: "Would a request be allowed, and which role decides? Nothing is sent to the cluster.",
      section: "policies",
      status,
    },
    <>
      <PolicyTabs visit={visit} current="Explain" />
      <form class="card stack" action="/console/policies/explain">
        <div class="filters">
          {mayAskForOthers && <TextField visit={visit} name="user" label="User" placeholder={visit.caller.user.name} />}
          <TextField visit={visit} name="cluster" label="Cluster" choices={clusters} required />
          <TextField visit={visit} name="as" label="Acting as (kubectl --as)" />
        </div>
        <TextField
          visit={visit}
          name="request"
          label="Request"
          placeholder={EXAMPLES[0]}
          choices={EXAMPLES}
          hint="A method and a path, as kubectl -v=6 shows them. Empty asks only whether the cluster can be reached."
        />
        <div class="row">
          <button type="submit" class="primary">Explain</button>
        </div>
      </form>
      {answer === undefined && (
        <Card>
          <Empty icon="policies" title="Ask a question">The answer names each role, and its line in the bundle.</Empty>
        </Card>
      )}
      {answer && (answer instanceof ApiError ? <Refusal error={answer} /> : <Answer answer={answer} />)}
    </>,
  );
}

const Answer: FC<{ answer: Explanation & { bundle: number } }> = ({ answer }) => (
  <Card title="Answer" aside={<small>By version {answer.bundle}</small>}>
    <Notice tone={answer.allow ? "good" : "bad"}>
      <strong>{answer.allow ? "Allowed" : "Refused"}:</strong> {answer.reason}
    </Notice>
    {answer.allow && (
      <Facts
        facts={{
          "Kubernetes user": answer.kubernetes_user,
          "Kubernetes groups": <Chips values={answer.kubernetes_groups ?? []} />,
        }}
      />
    )}
    {answer.trace.map(({ role, effect, message, file, line, field, grant }) => (
      <div class="step">
        <Badge tone={EFFECTS[effect][0]}>{EFFECTS[effect][1]}</Badge>
        <p>
          <strong>{role}</strong> {grant && (
            <>
              (<a href={`/console/requests/${encodeURIComponent(grant)}`}>granted</a>){" "}
            </>
          )}
          {message}
          <code class="muted block">{file}{line > 0 && `:${line}`} {field}</code>
        </p>
      </div>
    ))}
  </Card>
);
