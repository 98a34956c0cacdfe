import type { FC } from "hono/jsx";
import { accessMatrix } from "../../analysis/matrix.ts";
import type { Reach } from "../../analysis/results.ts";
import { getBundleRoute } from "../../api/admin/bundles.ts";
import { TextField } from "../ui/forms.tsx";
import { page } from "../ui/page.tsx";
import { Badge, Card, Empty, type Tone } from "../ui/parts.tsx";
import { PolicyTabs } from "../ui/policy_tabs.tsx";
import { call, field, linkHere, type Visit } from "../visit.ts";

const CELLS: Record<Exclude<Reach, "none">, [Tone, string]> = {
  allow: ["good", "Allows"],
  deny: ["bad", "Denies"],
  traits: ["warn", "By traits"],
};

/** The part of one side of the matrix that a page shows. */
interface Window {
  readonly noun: "role" | "cluster";
  readonly names: string[];
  readonly from: number;
  readonly size: number;
  readonly total: number;
}

function windowOf(visit: Visit, all: Iterable<string>, { noun, size }: Pick<Window, "noun" | "size">): Window {
  const wanted = field(visit, noun)?.toLowerCase() ?? "";
  const names = [...all].filter((name) => name.toLowerCase().includes(wanted)).sort();
  const asked = Number(field(visit, `${noun}_from`));
  const from = Number.isInteger(asked) && asked > 0 && asked < names.length ? asked : 0;
  return { noun, names: names.slice(from, from + size), from, size, total: names.length };
}

export async function matrixPage(visit: Visit): Promise<Response> {
  const { version, policy } = visit.caller.bundle;
  // The matrix tells nothing that the version's files do not, so it takes the right to read them.
  await call(visit, getBundleRoute, { params: { version }, query: { files: "false" } });
  const roles = windowOf(visit, policy.roles.keys(), { noun: "role", size: 50 });
  const columns = windowOf(visit, policy.clusters.keys(), { noun: "cluster", size: 20 });
  const { clusters, rows } = accessMatrix(policy, { roles: roles.names, clusters: columns.names });
  return page(
    visit,
    { title: "Policies", lead: `Which roles admit which clusters, in version ${version}.`, section: "policies" },
    <>
      <PolicyTabs visit={visit} current="Matrix" />
      <Card>
        <form class="filters" action="/console/policies/matrix">
          <TextField visit={visit} name="role" label="Role name has" />
          <TextField visit={visit} name="cluster" label="Cluster name has" />
          <button type="submit">Filter</button>
        </form>
        {rows.length === 0 || clusters.length === 0
          ? <Empty icon="policies" title="No role or no cluster matches" />
          : (
            <div class="scroll" tabindex={0} role="region" aria-label="Roles against clusters">
              <table class="matrix">
                <thead>
                  <tr>
                    <th scope="col">Role</th>
                    {clusters.map((name) => <th scope="col">{name}</th>)}
                  </tr>
                </thead>
                <tbody>
                  {rows.map(({ role, cells }) => (
                    <tr>
                      <th scope="row">{role}</th>
                      {cells.map((cell) => (
                        <td>
                          {cell === "none"
                            ? <span class="muted">–</span>
                            : <Badge tone={CELLS[cell][0]}>{CELLS[cell][1]}</Badge>}
                        </td>
                      ))}
                    </tr>
                  ))}
                </tbody>
              </table>
            </div>
          )}
        <Steps visit={visit} window={roles} />
        <Steps visit={visit} window={columns} />
        <small>"By traits" depends on who holds the role. A deny in one role beats an allow in any other.</small>
      </Card>
    </>,
  );
}

const Steps: FC<{ visit: Visit; window: Window }> = ({ visit, window: { noun, names, from, size, total } }) => {
  if (total <= size) return null;
  const to = (start: number): string => linkHere(visit, { [`${noun}_from`]: String(Math.max(start, 0)) });
  return (
    <nav class="row end" aria-label={`Pages of ${noun}s`}>
      <span class="muted">{from + 1}–{from + names.length} of {total} {noun}s</span>
      {from > 0 && <a class="button" href={to(from - size)}>Previous</a>}
      {from + size < total && <a class="button" href={to(from + size)}>Next</a>}
    </nav>
  );
};
