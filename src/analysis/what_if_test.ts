import assert from "node:assert/strict";
import { bundleOf, cluster, oidc, pods, role, user } from "../../tests/support/documents.ts";
import { renderWhatIf } from "./render.ts";
import { whatIfSchema } from "./results.ts";
import { whatIf } from "./what_if.ts";

const PODS = "/api/v1/namespaces/shop/pods";

function world({ entry, groups = ["g"], claim = "dev" } = {}) {
  return bundleOf(
    role("dev", {
      allow: { kubernetes_labels: { "*": "*" }, kubernetes_groups: groups, kubernetes_resources: [pods(entry)] },
    }),
    cluster("prod", {}),
    user("ana", ["dev"]),
    oidc("corp", { claim: "groups", value: claim, roles: ["dev"] }),
  );
}

const at = (second) => new Date(second * 1000).toISOString();
const event = (more) => ({
  time: at(10),
  user: "ana",
  kubernetes_cluster: "prod",
  method: "GET",
  verb: "list",
  request_path: PODS,
  ...more,
});
const login = (second, groups, more) => ({
  time: at(second),
  user: "ben",
  issuer: "corp",
  claims: { groups },
  ...more,
});

function replay(candidate, requests, { logins = [], grants = [] } = {}) {
  return whatIfSchema.parse(
    whatIf(world(), world(candidate), { requests, logins, grantsOf: () => grants, site: "main" }),
  );
}

Deno.test("whatIf() says whose requests change, and counts those that are alike", () => {
  const requests = [
    event(),
    event(),
    event({ request_path: "/api/v1/namespaces/bank/pods" }),
    event({ request_path: "/api", verb: "get" }),
  ];
  const result = replay({ entry: { namespace: "bank" } }, requests);
  assert.deepEqual(result.users, [{ user: "ana", now_refused: 2, now_allowed: 1, other_principals: 0 }]);
  assert.deepEqual(renderWhatIf(result), [
    "Of 4 recorded requests, 2 would now be refused, 1 now allowed, and 0 sent with other principals.",
    `  now refused: ana list ${PODS} on prod (2x)`,
    "  now allowed: ana list /api/v1/namespaces/bank/pods on prod",
  ]);
});

Deno.test("whatIf() sees other groups, but no change in a request that a lock refused", () => {
  assert.equal(replay({ groups: ["admins"] }, [event()]).changes[0].reason, "allowed as ana with groups [admins]");
  assert.deepEqual(replay({}, [event({ allow: false, response_code: 403 })]).changes, []);
});

Deno.test("whatIf() replays a watch, a created name and --as-group as they were meant", () => {
  const verbs = replay({ entry: { verbs: ["list"] } }, [event(), event({ verb: "watch" })]).changes.map(({ verb }) =>
    verb
  );
  assert.deepEqual(verbs, ["watch"]);
  const creates = ["web-1", "db-0"].map((resource_name) => event({ method: "POST", verb: "create", resource_name }));
  assert.equal(replay({ entry: { name: "web-*" } }, creates).now_refused, 1);
  assert.equal(replay({ groups: ["other"] }, [event({ as_groups: ["g"] })]).now_refused, 1);
});

Deno.test("whatIf() maps the claims of the login behind each request under both bundles", () => {
  const requests = [10, 30].map((second) => event({ user: "ben", issuer: "corp", time: at(second) }));
  const result = replay({ claim: "ops" }, requests, { logins: [login(5, ["dev"]), login(20, ["ops"])] });
  assert.deepEqual([result.now_refused, result.now_allowed], [1, 1]);
});

Deno.test("whatIf() counts a grant only while it was in force", () => {
  const grants = [{ id: "g", roles: ["dev"], resources: [], starts: 20_000, ends: 40_000 }];
  const requests = [10, 30, 50].map((second) => event({ user: "cai", time: at(second) }));
  assert.equal(replay({ entry: { namespace: "bank" } }, requests, { grants }).now_refused, 1);
});

Deno.test("whatIf() skips what it cannot replay, and never lends a user's roles to an issuer's namesake", () => {
  const requests = [event({ issuer: "corp" }), event({ request_path: "/a/../b" }), event({ time: "never" }), {}, null];
  const result = replay({ entry: { namespace: "bank" } }, requests);
  assert.deepEqual([result.replayed, result.skipped, result.changes], [0, 5, []]);
});
