/** Generators of roles, users and questions over a vocabulary so small that they often meet. */

import * as fc from "fast-check";
import { cluster, role } from "./documents.ts";

const one = (...values) => fc.constantFrom(...values);
const some = (values, minLength = 0) => fc.subarray(values, { minLength });
const sometimes = (arbitrary) => fc.oneof(fc.constant(undefined), arbitrary);
const seldom = (arbitrary) => fc.oneof({ arbitrary: fc.constant(undefined), weight: 3 }, { arbitrary, weight: 1 });
const whole = (fields) => fc.record(fields, { noNullPrototype: true });

export const CLUSTERS = [cluster("prod", { env: "prod", team: "shop" }), cluster("lab", { env: "lab" })];

const labels = one(
  { "*": "*" },
  { env: "*" },
  { env: ["prod", "lab"] },
  { env: "prod" },
  { env: "^l.b$" },
  { team: "{{external.team}}" },
  { "{{external.key}}": "prod" },
);
const expression = one('labels["env"] == "prod"', '!contains(user.spec.traits["team"], labels["team"])');
const namespace = one(
  "*",
  "shop",
  "^.+$",
  "b*",
  "{{external.team}}",
  '{{regexp.replace(external.team, "^b.*", "shop")}}',
);
const name = one("*", "*", "web-*", "db-0", "{{external.team}}-*");
const verbs = fc.oneof(one(["*"]), some(["get", "list", "delete", "deletecollection", "exec"], 1));

const ENTRIES = {
  v8: whole({ kind: one("pods", "secrets", "*"), api_group: one("*"), namespace, name, verbs }),
  v7: whole({ kind: one("pod", "secret", "namespace", "*"), namespace, name, verbs }),
  v6: whole({ kind: one("pod"), namespace, name }),
};

const rules = fc.array(
  whole({
    resources: some(["lock", "role"], 1),
    verbs: some(["read", "create"], 1),
    where: sometimes(one('contains(user.spec.traits["team"], "shop")', 'resource.owner == "ana"')),
  }),
  { maxLength: 2 },
);

function side(version, { often, rarely }) {
  return whole({
    kubernetes_labels: often(labels),
    kubernetes_labels_expression: seldom(expression),
    kubernetes_resources: sometimes(fc.array(ENTRIES[version], { maxLength: 2 })),
    kubernetes_groups: often(some(["view", "edit"], 1)),
    kubernetes_users: seldom(some(["*", "build", "ana"], 1)),
    node_labels: often(labels),
    logins: often(some(["root", "{{external.team}}"], 1)),
    rules: rarely(rules),
    request: rarely(whole({ roles: some(["r0", "r1", "r*"], 1) })),
  });
}

const versions = one("v8", "v8", "v7", "v6");
const allow = (version) => side(version, { often: (arbitrary) => arbitrary, rarely: sometimes });
const deny = (version) => side(version, { often: seldom, rarely: sometimes });

export const denyingRole = versions.chain((version) => deny(version).map((deny) => role("extra", { deny }, version)));

export function someRole(name) {
  return versions.chain((version) =>
    whole({ allow: allow(version), deny: seldom(deny(version)) }).map((spec) => role(name, spec, version))
  );
}

export const ROLE_NAMES = ["r0", "r1", "r2"];
export const someRoles = fc.tuple(...ROLE_NAMES.map(someRole));

export const someUser = whole({
  name: one("ana"),
  roles: some(ROLE_NAMES, 1),
  traits: whole({ team: some(["shop", "bank", "web", "*"]), key: some(["env"]) }).map((traits) =>
    new Map(Object.entries(traits))
  ),
});

const ITEMS = ["shop/web-1", "shop/db-0", "bank/web-1"];
const POD = "/api/v1/namespaces/shop/pods/web-1";
export const OBJECT_REQUESTS = [
  "GET /api",
  `GET ${POD}`,
  `POST ${POD}/exec`,
  "DELETE /api/v1/namespaces/bank/secrets/db-0",
  "GET /api/v1/namespaces/shop",
  "GET /api/v1/nodes/web-1",
];
const COLLECTIONS = [
  { request: "GET /api/v1/pods", items: ITEMS },
  { request: "GET /api/v1/namespaces", items: ["shop", "bank"] },
  { request: "DELETE /api/v1/namespaces/shop/pods", items: ITEMS.slice(0, 2) },
];

export const KUBE_QUESTIONS = ["prod", "lab"].flatMap((cluster) =>
  [...OBJECT_REQUESTS.map((request) => ({ request })), ...COLLECTIONS].flatMap((question) =>
    [{}, { as: "build" }, { as_groups: ["edit"] }].map((choice) => ({ kube: { cluster, ...question, ...choice } }))
  )
);

export const OTHER_QUESTIONS = [
  ...["root", "shop"].map((login) => ({ node: { labels: new Map([["env", "prod"]]), login } })),
  { rule: { resource: "lock", verb: "create" } },
  { rule: { resource: "role", verb: "read", object: { owner: "ana" } } },
  { request: { roles: ["r0"] } },
];
