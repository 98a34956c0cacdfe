import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parse } from "yaml";
import { buildKubeconfig, formatKubeconfig } from "./build_kubeconfig.ts";
import { holdsOnlyOurs, mergeKubeconfig } from "./merge_kubeconfig.ts";

const gatewayUrl = "https://gw.example";
const read = (text) => parse(text, { version: "1.1" });
const ours = (...names) =>
  buildKubeconfig({
    gatewayUrl,
    ca: "PEM",
    clusters: names.map((name) => ({ name, server: `${gatewayUrl}/v1/teleport/bWFpbg/${encodeURIComponent(name)}` })),
  });
const merge = (text, data, options) => mergeKubeconfig(text, data, { gatewayUrl, currentContext: "ours", ...options });
const THEIRS = `# my clusters
apiVersion: v1
clusters:
- cluster:
    server: https://prod.example # the old one
    extensions:
    - name: x
      extension: { id: 0012, big: 12345678901234567890, on: yes }
  name: prod
contexts:
- context: { cluster: prod, user: me }
  name: prod
current-context: prod
kind: Config
preferences:
users:
- name: me
  user:
    token: "123"
`;

Deno.test("mergeKubeconfig() keeps every line of the user's, and steps aside from their names", () => {
  const { text, contexts, currentContext, previousContext } = merge(THEIRS, ours("prod", "staging"));
  assert.deepEqual([contexts, currentContext, previousContext], [
    ["prod@gw.example", "staging"],
    "prod@gw.example",
    "prod",
  ]);
  const lost = THEIRS.split("\n").filter((line) => !text.split("\n").includes(line));
  assert.deepEqual(lost, ["current-context: prod"]);
  assert.deepEqual(read(text).contexts[1].context, { cluster: "prod@gw.example", user: "postern@gw.example" });
  assert.equal(merge(text, ours("prod", "staging")).text, text);
});

Deno.test("mergeKubeconfig() keeps a namespace and a current context that the user chose among ours", () => {
  const chosen = merge("", ours("a", "b")).text.replace("cluster: b\n", "cluster: b\n    namespace: mine\n").replace(
    "current-context: a",
    "current-context: b",
  );
  assert.equal(merge(chosen, ours("a", "b")).text, chosen);
  assert.equal(merge(chosen, ours("a"), { currentContext: "set" }).currentContext, "a");
  assert.equal(merge(THEIRS, ours("a"), { currentContext: "keep" }).currentContext, "prod");
});

Deno.test("mergeKubeconfig() shadows no name of another file in KUBECONFIG", () => {
  assert.deepEqual(merge("", ours("prod"), { others: [THEIRS] }).contexts, ["prod@gw.example"]);
});

Deno.test("mergeKubeconfig() fills a file that is empty in any of the usual ways", () => {
  const emptied = 'apiVersion: v1\nclusters: null\ncontexts: []\ncurrent-context: ""\nkind: Config\nusers:\n';
  for (const text of ["", "# nothing yet\n", "---\n", "{}", emptied, emptied.replaceAll("\n", "\r\n")]) {
    assert.deepEqual(read(merge(text, ours("a")).text), ours("a"), JSON.stringify(text));
  }
  assert.deepEqual(JSON.parse(merge('{"kind": "Config", "users": null}', ours("a")).text), ours("a"));
});

Deno.test("mergeKubeconfig() refuses what is no kubeconfig", () => {
  for (const text of ["a: [", "- a", "text", "users: me", "a: 1\n---\nb: 2"]) {
    assert.throws(() => merge(text, ours("a")), /^Error: it/);
  }
});

Deno.test("any cluster name is read back as it is, written or merged", async () => {
  const name = fc.oneof(
    fc.string({ minLength: 1, unit: "grapheme" }),
    fc.string({ minLength: 1 }),
    fc.constantFrom("no", "on", "007", "1e3", "0o7", "1:30", "arn:aws:eks:eu:1:cluster/a"),
  );
  await fc.assert(
    fc.property(name, (name) => {
      assert.deepEqual(read(formatKubeconfig(ours(name))), ours(name));
      assert.deepEqual(parse(merge("kind: Config\n", ours(name)).text), ours(name));
    }),
    { seed: 3, numRuns: 200 },
  );
});

Deno.test("holdsOnlyOurs() lets a file be replaced only when nothing else would be lost", () => {
  assert.deepEqual(
    ["", formatKubeconfig(ours("b")), THEIRS, merge(THEIRS, ours("a")).text, "notes", "a: 1"].map((text) =>
      holdsOnlyOurs(text, ours("a"))
    ),
    [true, true, false, false, false, false],
  );
});
