import assert from "node:assert/strict";
import { signedIn, textOf } from "../support/console.ts";
import { sharedGateway } from "../support/gateway.ts";
import { clientFor, REQUEST_DOCUMENTS } from "../support/request_site.ts";
import { cluster, role, yamlOf } from "../support/request_world.ts";

const USERS = {
  root: ["admin", "checker"],
  anything: ["asker"],
  pods: ["web-asker"],
  whole: ["cluster-asker"],
  pair: ["pair-asker"],
  early: ["signs-in", "asker"],
  nothing: ["on-call"],
};
const DOCUMENTS = [
  ...REQUEST_DOCUMENTS,
  role("cluster-asker", { request: { search_as_roles: ["operator"] } }, {
    deny: { request: { kubernetes_resources: [{ kind: "namespace" }] } },
  }),
  ...Array.from({ length: 25 }, (_, index) => cluster(`edge-${String(index).padStart(2, "0")}`)),
  ...Object.entries(USERS).map(([name, roles]) => ({
    kind: "user",
    version: "v2",
    metadata: { name },
    spec: { roles },
  })),
];
const gateway = sharedGateway({ policies: yamlOf(DOCUMENTS) });
const api = async (user) => clientFor(gateway, user, await gateway.token(user));
const NEW = "/console/requests/new";
const PROD = "/main/kube_cluster/prod";

async function stored({ headers: { location }, text }) {
  assert.ok(location, text);
  return await (await api("root")).get(location.replace("/console", "/v1"));
}

Deno.test("the resource picker follows the kinds that the roles leave", async () => {
  const form = async (user) => await (await signedIn(gateway, user)).read(`${NEW}?for=resources`);
  assert.match(await form("anything"), /None asks for the whole cluster/);
  const whole = await form("whole");
  assert.deepEqual([whole.includes(`value="${PROD}"`), whole.includes("Namespaces in")], [true, false]);
  const pods = await form("pods");
  assert.match(pods, /id="send"[^>]* disabled/);
  assert.ok(
    textOf(pods).includes(
      "Your role requires requesting Kubernetes resource pod's, but the web UI does not support this request yet. " +
        'Use "postern request create --resource /main/pod/<cluster>/<name>" instead',
    ),
  );
  assert.match(await form("nothing"), /There is nothing for you to request/);
});

Deno.test("the picker's fields become a cluster, or only the namespaces in it", async () => {
  const browser = await signedIn(gateway, "anything");
  const ask = (namespaces) =>
    browser.post(NEW, { for: "resources", cluster: PROD, [`namespaces ${PROD}`]: namespaces });
  assert.deepEqual((await stored(await ask(""))).resources, [PROD]);
  assert.deepEqual((await stored(await ask("a,  b"))).resources, ["/main/namespace/prod/a", "/main/namespace/prod/b"]);
  for (const bad of [",", "a/b"]) assert.equal((await ask(bad)).status, 422, bad);
});

Deno.test("a refused form keeps what was typed, and one that is sent twice makes one request", async () => {
  const browser = await signedIn(gateway, "pair");
  assert.match(textOf(await browser.read(NEW)), /Reason \(required\) Which ticket\?/);
  const refused = await browser.post(NEW, { role: "reader", duration: "45m", reason: " " });
  assert.equal(refused.status, 403);
  assert.match(refused.text, /value="reader" checked.*name="duration" value="45m"/s);
  const fields = { role: "reader", reason: "Two\r\nlines", once: crypto.randomUUID() };
  const [first, second] = [
    await stored(await browser.post(NEW, fields)),
    await stored(await browser.post(NEW, fields)),
  ];
  assert.deepEqual([first.id, first.reason], [second.id, "Two\nlines"]);
});

Deno.test("approving with no role ticked grants nothing, and only a tick overrules the thresholds", async () => {
  const { id } = await (await api("pair")).create({ roles: ["operator", "reader"], reason: "Ticket" });
  const root = await signedIn(gateway, "root");
  const approve = (fields) => root.post(`/console/requests/${id}`, { decision: "APPROVED", subset: "2", ...fields });
  assert.equal((await approve({})).status, 422);
  assert.match(await root.read("/console/review"), new RegExp(id));
  assert.equal((await stored(await approve({ role: ["operator", "reader"] }))).state, "PENDING");
  assert.doesNotMatch(await root.read("/console/review"), new RegExp(id));
  const { state, granted_roles } = await stored(await approve({ role: "reader", outright: "on" }));
  assert.deepEqual([state, granted_roles], ["APPROVED", ["reader"]]);
});

Deno.test("under request_access: always, sign-ins share one request and wait until it is approved", async () => {
  const [first, second] = [await signedIn(gateway, "early"), await signedIn(gateway, "early")];
  assert.equal(first.arrival, second.arrival);
  assert.match(await first.read(first.arrival), /Waiting for review/);
  const [request, ...more] = await (await api("early")).list("/v1/requests");
  assert.deepEqual([request.roles.length, more], [4, []]);
  await (await api("root")).approve(request);
  assert.equal((await first.get(first.arrival)).headers.location, "/");
});

Deno.test("a rollback from a stale page is refused, and so is one that shuts its author out", async () => {
  const [root, browser] = [await api("root"), await signedIn(gateway, "root")];
  await root.push([...DOCUMENTS, role("second")]);
  await root.push([...DOCUMENTS, role("third")]);
  const stale = await browser.post("/console/policies/1", { active: "2" });
  assert.equal(stale.status, 412);
  assert.match(stale.text, /name="active" value="3"/);
  assert.equal((await browser.post("/console/policies/1")).status, 400);

  const body = yamlOf(DOCUMENTS.filter(({ metadata }) => metadata.name !== "root"));
  const upload = { token: root.token, body, headers: { "content-type": "application/yaml" } };
  assert.equal((await gateway.request("POST", "/v1/admin/bundles?activate=false", upload)).status, 201);
  const shutOut = await browser.post("/console/policies/4", { active: "3" });
  assert.deepEqual([shutOut.status, shutOut.text.includes('name="force"')], [409, true]);
  assert.equal(gateway.context.store.snapshot.bundle.version, 3);
  await browser.post("/console/policies/1", { active: "3" });
  assert.equal(gateway.context.store.snapshot.bundle.version, 1);
});

Deno.test("the matrix is filtered and paged", async () => {
  const root = await signedIn(gateway, "root");
  const read = async (query) => textOf(await root.read(`/console/policies/matrix?${query}`));
  assert.match(await read("role=operator"), /edge-19 operator( –){20} 1–20 of 27 clusters/);
  assert.match(await read("role=operator&cluster_from=20"), /edge-24 prod vault operator( –){5} Allows – 21–27/);
});

Deno.test("locks are made and removed, with a warning for a misspelt target or one's own name", async () => {
  const root = await signedIn(gateway, "root");
  assert.match((await root.post("/console/locks", { kind: "user", name: "root" })).text, /name="force"/);
  assert.equal((await root.post("/console/locks", { kind: "moon", name: "x" })).status, 400);
  const made = await root.post("/console/locks", { kind: "kube_cluster", name: "prdo", ttl: "1h" });
  const page = await root.read(made.headers.location);
  assert.match(page, /Check the spelling/);
  await root.post("/console/locks", { remove: /name="remove" value="([^"]+)"/.exec(page)[1] });
  assert.match(await root.read("/console/locks"), /Nothing is locked/);
});

Deno.test("the audit plot counts what the filters match, and says so when there is too much to count", async () => {
  const root = await signedIn(gateway, "root");
  const record = (user, count) => {
    for (let index = 0; index < count; index++) {
      gateway.context.store.audit.record({
        event: "kube.request",
        user,
        allow: index % 100 !== 0,
        verb: `verb${index}`,
      });
    }
  };
  record("quiet", 1200);
  const refused = textOf(await root.read("/console/audit?user=quiet&outcome=refused"));
  assert.match(refused, /1,188 allowed 12 refused/);
  assert.deepEqual([refused.match(/quiet Refused/g).length, /quiet Allowed|only the newest/.test(refused)], [
    12,
    false,
  ]);
  assert.match(await root.read("/console/audit?user=quiet"), /Older/);
  assert.match(await root.read("/console/audit?until=2001-01-01T00:00"), /No event matches/);
  for (
    const query of ["since=tomorrow", "since=9999-01-01T00:00", "since=2020-01-01T00:00&since_zone=Moon", "cursor=x"]
  ) {
    assert.equal((await root.get(`/console/audit?${query}`)).status, 400, query);
  }
  record("busy", 21_000);
  assert.match(textOf(await root.read("/console/audit?user=busy")), /only the newest 20,000 requests/);
});
