import assert from "node:assert/strict";
import * as fc from "fast-check";
import { bundleOf, cluster, entry, everywhere, role } from "../../tests/support/kube_fixtures.ts";
import { accessOf } from "./access.ts";
import { decideKube } from "./decide.ts";
import { readRequest } from "./request.ts";

const PODS = "/api/v1/namespaces/shop/pods";

function decider(roles, { standing, grants = [], traits = {}, name = "ana" }) {
  const bundle = bundleOf(...roles, cluster("prod"));
  const granted = grants.map((grant, index) => ({ id: `g${index}`, resources: [], starts: 0, ends: 1, ...grant }));
  const access = accessOf(bundle, { name, roles: standing, traits: new Map(Object.entries(traits)) }, granted);
  return (request, choice) => {
    const read = typeof request === "string" ? readRequest(...request.split(" ")) : request;
    return decideKube(access, bundle.clusters.get("prod"), "prod", read, choice);
  };
}

Deno.test("decideKube() wants both verbs for an ephemeral container from one role", () => {
  const roles = [
    role("patcher", { allow: everywhere(["a"], [entry("pods", "*", "*", ["patch"])]) }),
    role("shell", { allow: everywhere(["b"], [entry("pods", "*", "*", ["exec"])]) }),
    role("debugger", {
      allow: everywhere(["c"], [entry("pods", "*", "*", ["patch"]), entry("pods", "*", "*", ["exec"])]),
    }),
    role("no-exec", { deny: { kubernetes_resources: [entry("pods", "*", "*", ["exec"])] } }),
  ];
  const ask = (...standing) => decider(roles, { standing })(`PATCH ${PODS}/web/ephemeralcontainers`);
  assert.equal(ask("patcher", "shell").allowed, false);
  assert.deepEqual(ask("patcher", "debugger").groups, ["c"]);
  assert.equal(ask("debugger", "no-exec").deniedBy.role, "no-exec");
});

Deno.test("decideKube() filters a watch of one name that may span every namespace", () => {
  const widgets = (namespace, name = "*") => entry("widgets", namespace, name, ["watch"], "example.org");
  const roles = [
    role("all", { allow: everywhere(["all"]) }),
    role("not-bank", { deny: { kubernetes_resources: [widgets("bank")] } }),
    role("cluster-wide", { allow: everywhere(["wide"], [widgets(undefined)]) }),
    role("other", { allow: everywhere(["other"], [widgets("*", "other")]) }),
  ];
  const watch = (held, path = "/apis/example.org/v1/watch/widgets/w") => decider(roles, held)(`GET ${path}`);
  const seen = ({ keeps }) => ["", "shop", "bank"].filter((namespace) => keeps?.(namespace, "w") ?? true);
  assert.deepEqual(seen(watch({ standing: ["all", "not-bank"] })), ["", "shop"]);
  const narrow = watch({ standing: ["cluster-wide", "other"] });
  assert.deepEqual([seen(narrow), narrow.groups], [[""], ["wide"]]);
  const grant = { roles: ["all"], resources: ["/main/kube:cw:widgets.example.org/prod/w"] };
  assert.deepEqual(seen(watch({ standing: [], grants: [grant] })), [""]);
  assert.equal(watch({ standing: ["other"] }).allowed, false);
  assert.equal(watch({ standing: ["all"] }).keeps, undefined);
  assert.equal(watch({ standing: ["all", "not-bank"] }, "/api/v1/watch/nodes/w").keeps, undefined);
});

Deno.test("decideKube() never sends a denied name, nor a system: name that no role spells out", () => {
  const account = "system:serviceaccount:ci:deploy";
  const roles = [
    role("anyone", { allow: everywhere(["g"], undefined, { kubernetes_users: ["*"] }) }),
    role("self", { allow: everywhere(["g"], undefined, { kubernetes_users: ["{{user.metadata.name}}"] }) }),
    role("named", { allow: everywhere(["g"], undefined, { kubernetes_users: [account] }) }),
    role("not-root", { deny: { kubernetes_users: ["root"] } }),
  ];
  const userOf = (name, standing, choice) => decider(roles, { name, standing })("GET /version", choice).user;
  assert.equal(userOf("ana", ["anyone", "not-root"]), "ana");
  assert.equal(userOf("ana", ["anyone", "not-root"], { user: "root" }), undefined);
  assert.equal(userOf("ana", ["anyone", "not-root"], { user: "root " }), undefined);
  assert.equal(userOf("root", ["anyone", "not-root"]), undefined);
  assert.deepEqual(["anyone", "self", "named"].map((held) => userOf(account, [held])), [undefined, undefined, account]);
});

Deno.test("decideKube() filters a list for a trait that only looks like every name", () => {
  const roles = [role("team", { allow: everywhere(["g"], [entry("pods", "shop", "^{{external.app}}$")]) })];
  const { keeps } = decider(roles, { standing: ["team"], traits: { app: [".+"] } })(`GET ${PODS}`);
  assert.equal(keeps("shop", "web"), false);
});

Deno.test("decideKube() does not add the groups of a grant whose own deny is not applied", () => {
  const roles = [
    role("open", { allow: everywhere(["open"]) }),
    role("careful", { allow: everywhere(["careful"]), deny: { kubernetes_resources: [entry("pods", "*", "db")] } }),
  ];
  const decide = decider(roles, { standing: [], grants: [{ roles: ["open"] }, { roles: ["careful"] }] });
  assert.deepEqual(decide(`GET ${PODS}`).groups, ["open"]);
  assert.deepEqual(decide(`GET ${PODS}/web`).groups, ["open", "careful"]);
});

Deno.test("decideKube() keeps a grant of every namespace out of what is cluster-wide", () => {
  const grants = [{ roles: ["admin"], resources: ["/main/namespace/prod/*"] }];
  const decide = decider([role("admin", { allow: everywhere(["admins"]) })], { standing: [], grants });
  const lines = [
    "GET /api/v1/pods",
    "DELETE /api/v1/namespaces/a",
    "GET /api/v1/nodes",
    "GET /api/v1/nodes/a",
    "GET /apis/x.example/v1/things/a",
  ];
  assert.deepEqual(lines.map((line) => decide(line).allowed), [true, true, false, false, false]);
  assert.deepEqual(["", "a"].map((namespace) => decide("GET /apis/x.example/v1/things").keeps(namespace, "b")), [
    false,
    true,
  ]);
});

const someEntry = fc.tuple(
  fc.constantFrom("pods", "nodes", "namespaces", "things", "*"),
  fc.constantFrom(undefined, "*", "^.+$", "a", "a*"),
  fc.constantFrom("*", "*", "^.+$", "a", "b"),
  fc.constantFrom(["*"], ["list"], ["get"]),
  fc.constantFrom("*", "*", "x.example"),
).map((parts) => entry(...parts));
const someRole = fc.record({
  allow: fc.array(someEntry, { minLength: 1, maxLength: 3 }),
  deny: fc.array(someEntry, { maxLength: 1 }),
});
const someIds = fc.subarray([
  "namespace/prod/a",
  "namespace/prod/*",
  "pod/prod/*/a",
  "pod/prod/a/*",
  "kube_node/prod/*",
]);
const COLLECTIONS = {
  "/api/v1/pods": ["a", "b"],
  "/api/v1/namespaces/a/pods": ["a"],
  "/api/v1/nodes": [""],
  "/api/v1/namespaces": [""],
  "/apis/x.example/v1/things": ["", "a", "b"],
};

Deno.test("decideKube() shows in a list only items that each group's own authority would allow one by one", async () => {
  let shown = 0;
  await fc.assert(
    fc.property(fc.tuple(someRole, someRole, someRole), someIds, (specs, ids) => {
      const roles = specs.map(({ allow, deny }, index) =>
        role(`r${index}`, { allow: everywhere([`r${index}`], allow), deny: { kubernetes_resources: deny } })
      );
      const grants = [{ roles: ["r1"], resources: ids.map((id) => `/main/${id}`) }, { roles: ["r2"] }];
      const together = decider(roles, { standing: ["r0"], grants });
      const alone = [[], [grants[0]], [grants[1]]].map((own) => decider(roles, { standing: ["r0"], grants: own }));
      for (const [path, namespaces] of Object.entries(COLLECTIONS)) {
        const list = readRequest("GET", path);
        const decision = together(list);
        for (const [namespace, name] of namespaces.flatMap((namespace) => [[namespace, "a"], [namespace, "b"]])) {
          const item = { ...list, shape: "object", namespace, name };
          const standing = alone[0](list);
          const isListed = (of) => of.allowed && (of.keeps?.(namespace, name) ?? true);
          assert.equal(isListed(standing), standing.allowed && alone[0](item).allowed);
          if (!isListed(decision)) continue;
          shown++;
          for (const group of decision.groups) assert.ok(alone[group[1]](item).groups?.includes(group));
        }
      }
    }),
    { seed: 20261221, numRuns: 300 },
  );
  assert.ok(shown > 500);
});
