import assert from "node:assert/strict";
import { holdWatches } from "../support/fleet.ts";
import { sharedGateway, startGateway } from "../support/gateway.ts";
import { REQUEST_DOCUMENTS, REQUEST_POLICIES, servePods, signIn } from "../support/request_site.ts";
import { kubeRole } from "../support/request_world.ts";
import { waitFor } from "../support/wait.ts";

const gateway = sharedGateway({ policies: REQUEST_POLICIES });
const as = (...roles) => signIn(gateway, roles);
const podIn = (namespace, method = "GET") => `${method} /api/v1/namespaces/${namespace}/pods/web-1`;

async function grant(user, body) {
  return await (await as("checker")).approve(await user.create(body));
}

async function groupsFor(user, line) {
  const reply = await user.kube(line);
  return reply.status === 200 ? gateway.origin.last.values("impersonate-group").sort() : reply.status;
}

Deno.test("a grant's groups serve only what the grant allows, and standing groups are kept", async () => {
  const ana = await as("asker", "docs");
  await grant(ana, { resources: ["/main/namespace/prod/shop"] });
  assert.deepEqual(await groupsFor(ana, podIn("shop", "DELETE")), ["operator"]);
  assert.deepEqual(await groupsFor(ana, podIn("docs")), ["docs"]);
  assert.equal(await groupsFor(ana, podIn("billing")), 403);
  await grant(ana, { roles: ["reader"] });
  assert.deepEqual(await groupsFor(ana, podIn("docs")), ["docs", "reader"]);
  assert.deepEqual(await groupsFor(ana, podIn("docs", "DELETE")), ["docs"]);
});

Deno.test("a grant is idle until its start time", async () => {
  const ana = await as("asker");
  await grant(ana, { roles: ["operator"], assume_start_time: new Date(Date.now() + 1_800_000).toISOString() });
  assert.equal(await groupsFor(ana, podIn("shop")), 403);
});

Deno.test("revoking or deleting a grant cuts the streams that it opened", async () => {
  holdWatches(gateway.origin);
  const [ana, root] = [await as("asker"), await as("admin")];
  for (const end of [(request) => ana.revoke(request), ({ id }) => root.send("DELETE", `/v1/requests/${id}`)]) {
    const request = await grant(ana, { roles: ["reader"] });
    const watch = await gateway.open("GET", `${gateway.route("prod")}/api/v1/pods?watch=true`, { token: ana.token });
    await watch.readUntil("BOOKMARK");
    const upstream = gateway.origin.last;
    await end(request);
    await waitFor(() => upstream.closed);
    await watch.closed;
    assert.equal(await groupsFor(ana, podIn("shop")), 403);
  }
});

Deno.test("a list under way outlasts a grant that widens it, and is a 503 when a bundle filters it otherwise", async () => {
  await using own = await startGateway({ policies: REQUEST_POLICIES });
  const [ana, root] = [await signIn(own, ["asker", "web"]), await signIn(own, ["admin"])];
  const replacing = (name, ...rest) =>
    root.push([...REQUEST_DOCUMENTS.filter(({ metadata }) => metadata.name !== name), kubeRole(name, ...rest)]);
  async function listDuring(change) {
    servePods(own.origin, "shop/web-1", "shop/db-0");
    const serve = own.origin.handler;
    const arrived = Promise.withResolvers();
    own.origin.handler = (...exchange) => arrived.resolve(exchange);
    const reply = ana.kube("GET /api/v1/namespaces/shop/pods");
    const exchange = await arrived.promise;
    await change();
    serve(...exchange);
    return await reply;
  }
  const narrowed = await listDuring(() =>
    replacing("web", [{ kind: "pod", namespace: "shop", name: "web-2", verbs: ["list"] }])
  );
  assert.deepEqual([narrowed.status, /try again/.test(narrowed.text)], [503, true]);

  await replacing("reader", undefined, { allow: { kubernetes_groups: ["web"] } });
  const request = await ana.create({ roles: ["reader"] });
  const widened = await listDuring(() => root.act(request, "resolve"));
  assert.deepEqual(widened.json.items?.map(({ metadata }) => metadata.name), ["web-1"]);
});

Deno.test("a grant warns when its end is near, and its end cuts its streams", async () => {
  const [ana, ben] = [await as("asker", "on-call"), await as("asker", "on-call")];
  await ana.create({ roles: ["operator"] });
  assert.deepEqual((await ana.kube(podIn("shop"))).values("warning"), []);
  const { id } = await ana.create({ roles: ["operator"], max_duration: "9m" });
  const [warning] = (await ana.kube(podIn("shop"))).values("warning");
  assert.match(warning, new RegExp(`^299 - "access request ${id} ends in [89]m(\\d+s)?"$`));

  holdWatches(gateway.origin);
  const { expires } = await ben.create({ roles: ["reader"], max_duration: "4s" });
  const watch = await gateway.open("GET", `${gateway.route("prod")}/api/v1/pods?watch=true`, { token: ben.token });
  assert.equal(watch.status, 200);
  await watch.closed;
  assert.ok(Date.now() >= Date.parse(expires));
  assert.equal(await groupsFor(ben, podIn("shop")), 403);
});

Deno.test("a later bundle applies to existing grants, and a removed role gives nothing", async () => {
  await using own = await startGateway({ policies: REQUEST_POLICIES });
  const [ana, root] = [await signIn(own, ["asker"]), await signIn(own, ["admin"])];
  const request = await ana.create({ roles: ["reader"] });
  await root.act(request, "resolve");
  const statuses = async () => [(await ana.kube(podIn("shop"))).status, (await ana.kube(podIn("docs"))).status];
  assert.deepEqual(await statuses(), [200, 200]);

  const others = REQUEST_DOCUMENTS.filter(({ metadata }) => metadata.name !== "reader");
  await root.push([...others, kubeRole("reader", [{ kind: "pod", namespace: "docs", name: "*", verbs: ["get"] }])]);
  assert.deepEqual(await statuses(), [403, 200]);
  await root.push(others);
  assert.deepEqual(await statuses(), [403, 403]);
  assert.deepEqual((await ana.get(`/v1/requests/${request.id}`)).opens, []);
});

Deno.test("a refusal carries the command that lifts it, but a forbidden cluster looks unknown", async () => {
  const ana = await as("asker", "no-secrets");
  const messageFor = async (...call) => (await ana.kube(...call)).json.message;
  assert.match(await messageFor(podIn("shop")), /postern request create --resource \/main\/pod\/prod\/shop\/web-1$/);
  assert.doesNotMatch(await messageFor("GET /api/v1/namespaces/shop/secrets/tls"), /postern request/);
  const unknown = await messageFor(podIn("shop"), "absent");
  assert.equal(await messageFor(podIn("shop"), "vault"), unknown.replace("absent", "vault"));
});

Deno.test("the terms of what may be requested come from standing roles", async () => {
  const terms = await (await as("pair-asker", "signs-in")).get("/v1/requestable");
  const operator = { name: "operator", description: "", duration: "1h", reason_required: true };
  assert.deepEqual(terms.roles[0], { ...operator, prompts: ["Which ticket?"] });
  assert.deepEqual([terms.request_access, terms.picker], ["reason", "cluster_or_namespaces"]);
  const narrow = await (await as("web-asker")).get("/v1/requestable");
  assert.deepEqual([narrow.roles, narrow.kinds, narrow.picker], [[], ["pod"], "other_kinds"]);
});

Deno.test("a search lists real objects under the search roles and the standing ones, and gives no access", async () => {
  servePods(gateway.origin, "shop/web-1", "shop/db-0", "docs/wiki-0", "billing/web-9");
  const ana = await as("web-asker", "docs");
  const found = await ana.list("/v1/requestable/resources?kind=pod");
  assert.deepEqual(found.map(({ id, requestable }) => [id, requestable]), [
    ["/main/pod/prod/docs/wiki-0", false],
    ["/main/pod/prod/shop/web-1", true],
  ]);
  assert.deepEqual(Object.keys(found[1]).sort(), "cluster id kind labels name namespace requestable".split(" "));
  assert.deepEqual(gateway.origin.requests.map(({ values }) => values("impersonate-group")).sort(), [["docs"], [
    "web",
  ]]);
  assert.equal(await groupsFor(ana, podIn("shop")), 403);

  const root = await as("admin");
  const query = `/v1/audit?event=access_request.search&user=${ana.name}`;
  const event = await waitFor(async () => (await root.list(query))[0]);
  assert.deepEqual([event.code, event.resource_type, event.search_as_roles], ["T5004I", "pod", ["web"]]);
});

Deno.test("a search filters and pages", async () => {
  servePods(gateway.origin, "shop/web-2", "shop/web-1", "shop/db-0", "docs/wiki-0");
  const ana = await as("asker");
  const search = (query) => ana.get(`/v1/requestable/resources?kind=pod&${query}`);
  const namesOf = async (query) => (await search(query)).items.map(({ name }) => name);
  assert.deepEqual(await namesOf("namespace=docs"), ["wiki-0"]);
  assert.deepEqual(await namesOf("labels=app=web"), ["web-1", "web-2"]);
  assert.deepEqual(await namesOf("search=SHOP/d"), ["db-0"]);
  assert.deepEqual(await namesOf(`cursor=${(await search("limit=3")).next}`), ["web-2"]);
});

Deno.test("a search keeps to standing denies, allowed kinds and reachable clusters", async () => {
  servePods(gateway.origin, "shop/tls");
  const [ana, ben, eve] = [await as("asker", "no-secrets"), await as("web-asker"), await as("on-call")];
  const search = (user, query) => user.send("GET", `/v1/requestable/resources?${query}`);
  assert.deepEqual((await search(ana, "kind=secret")).json.items, []);
  assert.deepEqual((await search(eve, "kind=pod")).json.items, []);
  assert.match((await search(ben, "kind=secret")).json.error.message, /^Not allowed to request .* kind "secret"/);
  assert.match((await search(ana, "kind=pods")).json.error.message, /Did you mean "pod"\?/);
  assert.equal((await search(ana, "kind=pod&namespace=../secrets")).status, 400);
  assert.deepEqual((await search(ana, "kind=kube_cluster")).json.items.map(({ id }) => id), [
    "/main/kube_cluster/prod",
  ]);
  const [forbidden, unknown] = [await search(ana, "kind=pod&cluster=vault"), await search(ana, "kind=pod&cluster=x")];
  assert.deepEqual([forbidden.status, forbidden.text.replace("vault", "x")], [unknown.status, unknown.text]);
  assert.deepEqual(gateway.origin.requests, []);
});

Deno.test("a reviewer previews through preview_as_roles, which give no access", async () => {
  servePods(gateway.origin, "shop/web-1", "shop/db-0");
  const rae = await as("checker");
  assert.deepEqual(await rae.list("/v1/requestable/resources?kind=pod"), []);
  const found = await rae.list("/v1/requestable/resources?kind=pod&preview=true");
  assert.deepEqual(found.map(({ name }) => name), ["web-1"]);
  assert.equal(await groupsFor(rae, podIn("shop")), 403);
});

Deno.test("a search says so when the cluster declines", async () => {
  gateway.origin.handler = (_request, response) => response.writeHead(403).end();
  const reply = await (await as("asker")).send("GET", "/v1/requestable/resources?kind=pod");
  assert.equal(reply.status, 502);
  assert.match(reply.json.error.message, /"prod".*answered 403/);
});
