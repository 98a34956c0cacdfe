import assert from "node:assert/strict";
import { load, problemsOf } from "../../tests/support/policies.ts";
import { loadBundle } from "./bundle.ts";

const MAPPING = "claims_to_roles: [{ claim: groups, value: staff, roles: [access] }]";
const connector = (spec) => `kind: oidc\nversion: v3\nmetadata: { name: corp }\nspec:\n  ${spec}\n  ${MAPPING}\n`;
const cluster = (spec) => `kind: kube_cluster\nversion: v3\nmetadata: { name: prod }\nspec:\n  ${spec}\n  origin: eu\n`;
const summary = ({ connectors, clusters, warnings, files }) =>
  JSON.stringify([[...connectors.values()], [...clusters.values()], warnings, files]);

const CARRIERS = [
  connector("client_secret: hunter2 # rotated"),
  connector("client_secret: 'hunter2''s'"),
  connector('client_secret: "hunter2\n    hunter2\\\n    hunter2"'),
  connector("client_secret: hunter2\n\n    hunter2"),
  connector("client_secret: |\n    hunter2\n\n      hunter2"),
  connector("client_secret: !!str &s >-\n    hunter2"),
  connector("display: &s hunter2\n  client_secret: *s"),
  connector("<<: { client_secret: hunter2 }\n  client_secret: other"),
  connector('mfa: { enabled: true, client_secret: hunter2 }\n  google_service_account: \'{"key": "hunter2"}\''),
  connector("client_secret: hunter2").replaceAll("\n", "\r\n"),
  `status: &base { client_secret: hunter2 }\n${connector("<<: *base")}`,
  cluster("kubeconfig: |\n    users:\n      - token: hunter2"),
  cluster("aws: { keys: [hunter2,\n    hunter2] }\n  gcp: {}"),
  "kind: user\nversion: v2\nmetadata: { name: lou }\nspec: { local_auth: { password_hash: hunter2 } }\n",
  JSON.stringify(
    [{ kind: "kube_cluster", version: "v3", metadata: { name: "a" }, spec: { kubeconfig: "hunter2" } }],
    null,
    2,
  ),
];

Deno.test("stored files have no secrets, keep their lines, and load to the same bundle", () => {
  for (const carrier of CARRIERS) {
    const text = `${carrier}\n---\nkind: kube_cluster\nversion: v3\nmetadata: { name: after }\n`;
    const bundle = load(text);
    const [stored] = bundle.files;
    assert.ok(!stored.text.includes("hunter2"), stored.text);
    assert.equal(stored.text.split("\n").length, text.split("\n").length, stored.text);
    assert.equal(summary(loadBundle(bundle.files)), summary(bundle));
    assert.ok(!summary(bundle).includes("hunter2"));
  }
});

Deno.test("a file without secrets is stored as it came", () => {
  const text = `\uFEFF${cluster("aws: {}")}`.replaceAll("\n", "\r\n");
  assert.deepEqual([load(text).files[0].text, load(text).warnings], [text, []]);
});

Deno.test("a secret that an anchor shares with a field in use is refused without being shown", () => {
  const [problem] = problemsOf(connector("client_id: &s hunter2\n  client_secret: *s"));
  assert.equal(problem.field, "spec.client_secret");
  assert.doesNotMatch(problem.message, /hunter2/);
});
