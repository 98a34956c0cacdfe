/** The analyses of a large bundle, against the time that loading it takes. */

import { diffAccess } from "../../src/analysis/diff.ts";
import { lintBundle } from "../../src/analysis/lint.ts";
import { whoCan } from "../../src/analysis/who_can.ts";
import { bundleOf, cluster, pods, role } from "../support/documents.ts";

const SIZE = 5000;

/** Every tenth role depends on traits. `edited` roles and clusters differ from the plain bundle's. */
function load(edited = 0) {
  return bundleOf(
    ...Array.from({ length: SIZE }, (_, index) => [
      role(`role-${index}`, {
        allow: {
          kubernetes_labels: { team: `team-${index}`, env: index < edited ? "*" : "prod" },
          kubernetes_groups: [`group-${index}`],
          kubernetes_resources: [pods({ namespace: index % 10 === 0 ? "{{external.team}}" : "shop" })],
          request: { roles: [`role-${(index + 1) % SIZE}`] },
        },
      }),
      cluster(`cluster-${index}`, { team: `team-${index}`, env: SIZE - index <= edited ? "lab" : "prod" }),
    ]).flat(),
  );
}

/** What the analyses remember of a role must not carry over from one run to the next. */
function afresh(bundle) {
  return { ...bundle, roles: new Map([...bundle.roles].map(([name, role]) => [name, { ...role }])) };
}

const [plain, touched, rewritten] = [load(), load(5), load(SIZE / 2)];
const bench = (name, fn, more) =>
  Deno.bench({ name, group: "5,000 roles, 5,000 clusters", n: 3, warmup: 1, ...more }, () => void fn());

bench("load", load, { baseline: true });
bench("diff, 5 roles and 5 clusters edited", () => diffAccess(afresh(plain), afresh(touched)));
bench("diff, half of each edited", () => diffAccess(afresh(plain), afresh(rewritten)));
bench("check", () => lintBundle(afresh(plain)));
bench("who-can", () => whoCan(afresh(plain), { cluster: "cluster-10", request: "GET /api/v1/pods" }));
