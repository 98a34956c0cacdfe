/** Loading a bundle, against only parsing the same text with each of two YAML libraries, and at ten times the size. */

import { loadAll } from "js-yaml";
import { parseAllDocuments } from "yaml";
import { loadBundle } from "../../src/policy/bundle.ts";

/** A role and a cluster for each team. One role in ten has a regular expression and an expression of its own. */
function bundleText(teams: number): string {
  return Array.from({ length: teams }, (_, team) =>
    `---
kind: role
version: v7
metadata:
  name: team-${team}
spec:
  options:
    max_session_ttl: 8h
  allow:
    kubernetes_labels:
      env: [staging, dev]
      team: ${team % 10 === 0 ? `"^team-${team}(-[a-z]+)?$"` : `team-${team}`}
    ${team % 10 === 0 ? `kubernetes_labels_expression: contains(user.spec.traits["teams"], labels["team"])` : ""}
    kubernetes_groups: [developers, "{{internal.kubernetes_groups}}"]
    kubernetes_resources:
      - kind: pod
        namespace: "team-${team}-*"
        name: "*"
        verbs: [get, list, watch]
    request:
      roles: [team-${team}-admin]
  deny:
    kubernetes_resources:
      - { kind: secret, namespace: "*", name: "*", verbs: ["*"] }
---
kind: kube_cluster
version: v3
metadata:
  name: cluster-${team}
  labels: { env: dev, team: team-${team} }
`).join("");
}

const FEW_RUNS = { n: 3, warmup: 1 };
const small = bundleText(500);
const large = bundleText(5000);

Deno.bench("loadBundle, 500 roles and 500 clusters", { group: "peers", baseline: true, ...FEW_RUNS }, () => {
  loadBundle([{ path: "bundle.yaml", text: small }]);
});

Deno.bench("js-yaml, parsing only", { group: "peers", ...FEW_RUNS }, () => {
  loadAll(small);
});

Deno.bench("yaml, parsing only", { group: "peers", ...FEW_RUNS }, () => {
  for (const document of parseAllDocuments(small)) document.toJS();
});

Deno.bench("loadBundle, 500 roles and 500 clusters", { group: "scale", baseline: true, ...FEW_RUNS }, () => {
  loadBundle([{ path: "bundle.yaml", text: small }]);
});

Deno.bench("loadBundle, 5,000 roles and 5,000 clusters", { group: "scale", ...FEW_RUNS }, () => {
  loadBundle([{ path: "bundle.yaml", text: large }]);
});
