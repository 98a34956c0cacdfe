/** The pieces of an access request, as lists, its own page and the waiting room show them. */
import type { FC } from "hono/jsx";
import type { RequestView } from "../../api/requests/view.ts";
import { parseResourceId } from "../../kube/resource_id.ts";
import { Badge, Chips, Facts, plural, type Tone } from "./parts.tsx";
import { Table } from "./table.tsx";
import { Time } from "./time.tsx";

type Part = FC<{ request: RequestView }>;

const STATES: Record<RequestView["state"], [string, Tone]> = {
  PENDING: ["Pending", "warn"],
  APPROVED: ["Approved", "good"],
  DENIED: ["Denied", "bad"],
  REVOKED: ["Revoked", "plain"],
  EXPIRED: ["Expired", "plain"],
};
const MOST_IN_A_LINE = 3;

export function requestLink({ id }: { id: string }): string {
  return `/console/requests/${encodeURIComponent(id)}`;
}

export function resourceWords(text: string): string {
  const id = parseResourceId(text);
  if (typeof id === "string") return text;
  if (id.resource === "") return `cluster ${id.cluster}`;
  return `${id.kind} ${id.namespace && `${id.namespace}/`}${id.name} in ${id.cluster}`;
}

export const StateBadge: Part = ({ request: { state, assume_start_time: starts } }) => {
  const isIdle = state === "APPROVED" && starts !== undefined && Date.parse(starts) > Date.now();
  const [words, tone] = STATES[state];
  return isIdle ? <Badge tone="info">Approved, starts later</Badge> : <Badge tone={tone}>{words}</Badge>;
};

/** What was asked for, in one line. */
export const Wish: Part = ({ request: { resources, granted_roles } }) => {
  const names = resources.length > 0 ? resources.map(resourceWords) : granted_roles;
  const rest = names.length - MOST_IN_A_LINE;
  return <>{names.slice(0, MOST_IN_A_LINE).join(", ")}{rest > 0 && ` and ${rest} more`}</>;
};

const Meter: FC<{ count: number; of: number; noun: string }> = ({ count, of, noun }) => (
  <label class={`meter ${noun}`}>
    <progress value={Math.min(count, of)} max={of}></progress>
    {Math.min(count, of)} of {plural(of, noun)}
  </label>
);

/** For a list: the nearest threshold of each set that approval still depends on. */
export const ShortProgress: Part = ({ request }) => (
  <>
    {request.progress.filter(({ needed }) => needed).slice(0, MOST_IN_A_LINE).map(({ thresholds }) => {
      const [nearest] = thresholds.filter(({ approve }) => approve > 0)
        .sort((a, b) => (a.approve - a.approvals) - (b.approve - b.approvals));
      return nearest
        ? <Meter count={nearest.approvals} of={nearest.approve} noun="approval" />
        : <div class="muted">Needs an admin</div>;
    })}
  </>
);

export const Progress: Part = ({ request }) => (
  <>
    {request.progress.filter(({ needed }) => needed).map(({ roles, met, thresholds }) => (
      <div class="stack tight">
        <div class="row">
          <Chips values={roles} />
          {met && <Badge tone="good">Met</Badge>}
          {thresholds.length > 1 && <span class="muted">Any one of these is enough.</span>}
        </div>
        {thresholds.map(({ name, filter, approve, approvals, deny, denials }) => (
          <div class="threshold">
            {name !== "" && name !== "default" && <strong>{name}</strong>}
            {approve > 0 && <Meter count={approvals} of={approve} noun="approval" />}
            {deny > 0 && <Meter count={denials} of={deny} noun="denial" />}
            {filter !== "" && (
              <small>
                Counts reviews where <code>{filter}</code>
              </small>
            )}
          </div>
        ))}
      </div>
    ))}
  </>
);

export const Opens: Part = ({ request: { opens = [], resources } }) => (
  <>
    {resources.length > 0 && (
      <p class="notice info">
        Only within <strong>{resources.map(resourceWords).join(", ")}</strong>.
      </p>
    )}
    {opens.length === 0 && <p class="muted">Nothing: the active bundle no longer has its roles.</p>}
    {opens.map(({ role, description, clusters, kubernetes_users: users, kubernetes_groups: groups, ...opened }) => (
      <div class="opened stack tight">
        <p>
          <strong>{role}</strong> <span class="muted">{description}</span>
        </p>
        <Facts
          facts={{
            "Clusters": <Chips values={clusters} />,
            "As user": users.length > 0 && <Chips values={users} />,
            "As group": groups.length > 0 && <Chips values={groups} />,
          }}
        />
        <Table
          items={clusters.length > 0 ? opened.kubernetes_resources : []}
          columns={{
            Verbs: ({ verbs }) => verbs.map(every).join(", "),
            Kind: ({ kind }) => every(kind),
            Group: ({ api_group }) => every(api_group) || "core",
            Namespace: ({ namespace }) => every(namespace) || "cluster-wide",
            Name: ({ name }) => every(name),
          }}
          empty={<p class="muted">No Kubernetes resource, by the traits that the request records.</p>}
        />
      </div>
    ))}
  </>
);

function every(pattern: string): string {
  return pattern === "*" ? "* (any)" : pattern;
}

export const History: Part = ({ request: { user, created, reviews, resolutions, revocation, state, closed } }) => {
  const steps = [
    { author: user, did: "asked", tone: "plain", reason: "", created },
    ...[...reviews, ...resolutions].map((decision, index) => ({
      ...decision,
      tone: STATES[decision.state][1],
      did: decision.state.toLowerCase() + (decision.roles.length > 0 ? ` only ${decision.roles.join(", ")}` : "") +
        (index < reviews.length ? "" : " as an admin"),
    })),
    ...revocation ? [{ ...revocation, did: "revoked it", tone: "bad" }] : [],
    ...state === "EXPIRED" && closed
      ? [{ author: "", did: "It expired", tone: "plain", reason: "", created: closed }]
      : [],
  ];
  return (
    <ol class="history">
      {steps.map(({ author, did, tone, reason, created }) => (
        <li data-tone={tone}>
          <strong>{author}</strong> {did}{" "}
          <small>
            <Time at={created} show="ago" />
          </small>
          {reason !== "" && <blockquote>{reason}</blockquote>}
        </li>
      ))}
    </ol>
  );
};
