import assert from "node:assert/strict";
import { MAX_GRANTS_PER_USER, MAX_PENDING_PER_USER } from "../../src/requests/limits.ts";
import { sharedGateway } from "../support/gateway.ts";
import { clientFor, REQUEST_POLICIES, signIn } from "../support/request_site.ts";
import { waitFor } from "../support/wait.ts";

const gateway = sharedGateway({ policies: REQUEST_POLICIES });
const as = (...roles) => signIn(gateway, roles);
const many = (count, make) => Promise.all(Array.from({ length: count }, make));
const OPERATOR = { roles: ["operator"] };
const POD = "GET /api/v1/namespaces/shop/pods/web-1";

async function eventsOf({ id }) {
  const events = await (await as("admin")).list("/v1/audit");
  return events.filter((event) => event.id === id).reverse();
}

Deno.test("a request shows its terms, its progress, what it opens and what the caller may do", async () => {
  const [ana, rae] = [await as("pair-asker"), await as("checker")];
  const created = await ana.create({ ...OPERATOR, reason: "Ticket 7", max_duration: "30m", request_ttl: "10m" });
  const since = (time) => (Date.parse(time) - Date.parse(created.created)) / 60_000;
  assert.deepEqual([created.state, since(created.expires), since(created.request_expires)], ["PENDING", 30, 10]);
  assert.deepEqual([created.annotations, created.suggested_reviewers], [{ desk: ["night"] }, ["rae"]]);
  assert.deepEqual(created.can, { review: false, resolve: false, revoke: true, delete: false });
  assert.deepEqual([created.opens[0].clusters, created.opens[0].kubernetes_groups], [["prod"], ["operator"]]);
  assert.equal((await rae.get(`/v1/requests/${created.id}`)).can.review, true);

  const { progress: [set], can, state } = await rae.approve(created);
  assert.deepEqual([state, can.review, set.met, set.thresholds[0].approvals], ["PENDING", false, false, 1]);
});

Deno.test("bad input is refused with its cause, and a dry run stores nothing", async () => {
  const ana = await as("pair-asker");
  const asked = { ...OPERATOR, reason: "x" };
  for (
    const [body, status, message] of [
      [OPERATOR, 403, /^request reason must be specified \(required by static role configuration\)$/],
      [{ ...asked, roles: ["admin"] }, 403, /cannot request role "admin"/],
      [{ ...asked, annotations: { desk: ["day"] } }, 400, /annotations/],
      [{ ...asked, user: "someone-else" }, 400, /user/],
      [{ ...asked, max_duration: "soon" }, 400, /max_duration: expected a duration/],
      [{ ...asked, max_duration: "15d" }, 422, /the limit is 14d/],
      [{ resources: ["/main/pod/prod/web-1"], reason: "x" }, 422, /CLUSTER\/NAMESPACE\/NAME/],
    ]
  ) {
    const reply = await ana.send("POST", "/v1/requests", body);
    assert.equal(reply.status, status, reply.text);
    assert.match(reply.json.error.message, message);
  }
  const dry = await ana.send("POST", "/v1/requests", { roles: ["*"], reason: "x", dry_run: true });
  assert.deepEqual([dry.status, dry.json.roles], [200, ["operator", "reader"]]);
  assert.deepEqual(await ana.list("/v1/requests"), []);
});

Deno.test("reviews sent at the same moment are all counted, each once", async () => {
  const request = await (await as("crowd-asker")).create(OPERATOR);
  const reviewers = await many(11, () => as("checker"));
  const replies = await Promise.all([...reviewers, ...reviewers].map((reviewer) => reviewer.act(request, "reviews")));
  assert.deepEqual(replies.map(({ status }) => status).sort(), [...Array(11).fill(200), ...Array(11).fill(409)]);
  const { state, reviews } = await reviewers[0].get(`/v1/requests/${request.id}`);
  assert.equal(state, "PENDING");
  assert.deepEqual(reviews.map(({ author }) => author).sort(), reviewers.map(({ name }) => name).sort());
});

Deno.test("of approvals and denials sent at the same moment, one changes the state", async () => {
  const request = await (await as("asker")).create(OPERATOR);
  const reviewers = await many(10, () => as("checker"));
  const replies = await Promise.all(
    reviewers.map((reviewer, index) => reviewer.act(request, "reviews", { state: index % 2 ? "DENIED" : "APPROVED" })),
  );
  const [winner, ...others] = replies.filter(({ status }) => status !== 409);
  assert.deepEqual(others, []);
  const states = (await eventsOf(request)).map(({ code, state }) => `${code} ${state}`);
  assert.deepEqual(states, ["T5000I PENDING", `T5002I ${winner.json.state}`]);
});

Deno.test("nobody approves their own request, whichever token they hold", async () => {
  const roles = ["asker", "checker", "admin"];
  const secondFactor = { amr: ["otp"], auth_time: Math.floor(Date.now() / 1000) };
  const twin = await signIn(gateway, roles, { sub: "twin", ...secondFactor });
  const request = await twin.create(OPERATOR);
  const exchanged = await twin.send("POST", "/v1/mfa-tokens", { cluster: "prod" });
  assert.ok(exchanged.json.token, exchanged.text);
  const selves = [
    twin,
    clientFor(gateway, "twin", await gateway.token("twin")),
    clientFor(gateway, "twin", exchanged.json.token),
    await signIn(gateway, roles, { sub: "TWIN" }),
    await signIn(gateway, roles, { sub: "@postern" }),
  ];
  for (const self of selves) {
    for (const action of ["reviews", "resolve"]) assert.equal((await self.act(request, action)).status, 403);
  }
  assert.equal((await twin.get(`/v1/requests/${request.id}`)).state, "PENDING");
  assert.equal((await twin.kube(POD)).status, 403);
});

Deno.test("a grant never yields the right to request, review, resolve, see or delete more", async () => {
  const [ana, ben, rae] = [await as("asker"), await as("asker"), await as("checker")];
  assert.equal((await rae.approve(await ana.create({ roles: ["checker", "admin"] }))).state, "APPROVED");
  const bens = await ben.create(OPERATOR);
  assert.equal((await ana.send("POST", "/v1/requests", { roles: ["docs"] })).status, 403);
  for (const action of ["reviews", "resolve"]) assert.equal((await ana.act(bens, action)).status, 403);
  assert.equal((await ana.act(bens, "revoke", {})).status, 403);
  assert.equal((await ana.send("GET", `/v1/requests/${bens.id}`)).status, 404);
  assert.equal((await ana.send("DELETE", `/v1/requests/${bens.id}`)).status, 403);
});

Deno.test("people list their own requests and those they may review, newest first", async () => {
  const [ana, ben, rae, root] = [await as("asker"), await as("asker"), await as("reader-checker"), await as("admin")];
  const [first, second] = [await ana.create(OPERATOR), await ana.create({ roles: ["reader"] })];
  const idsOf = async (viewer, query = "") =>
    (await viewer.list(`/v1/requests?user=${ana.name}${query}`)).map(({ id }) => id);
  assert.deepEqual(await idsOf(ana), [second.id, first.id]);
  assert.deepEqual(await idsOf(root), [second.id, first.id]);
  assert.deepEqual(await idsOf(ben), []);
  assert.deepEqual(await idsOf(rae, "&reviewable=true"), [second.id]);
  await rae.approve(second);
  assert.deepEqual([await idsOf(rae), await idsOf(rae, "&reviewable=true")], [[second.id], []]);
  assert.deepEqual(await idsOf(root, "&state=PENDING"), [first.id]);

  const page = await ana.get("/v1/requests?limit=1");
  assert.deepEqual((await ana.get(`/v1/requests?limit=1&cursor=${page.next}`)).items[0].id, first.id);
  assert.equal((await rae.send("GET", `/v1/requests/${first.id}`)).status, 404);
  assert.equal((await root.send("GET", "/v1/requests/not-an-id")).status, 404);
});

Deno.test("an admin resolves, denies and deletes, and each step is in the audit trail", async () => {
  const [ana, root] = [await as("pair-asker"), await as("admin")];
  const request = await ana.create({ roles: ["*"], reason: "Ticket 9" });
  await root.act(request, "resolve", { state: "APPROVED", roles: ["reader"], annotations: { via: ["cli"] } });
  assert.equal((await ana.kube(POD)).status, 200);
  assert.deepEqual(gateway.origin.last.values("impersonate-group"), ["reader"]);
  await root.act(request, "resolve", { state: "DENIED", reason: "Freeze" });
  assert.equal((await ana.kube(POD)).status, 403);
  assert.equal((await root.send("DELETE", `/v1/requests/${request.id}`)).status, 204);
  assert.equal((await root.send("DELETE", `/v1/requests/${request.id}`)).status, 404);

  const [created, approved, denied, deleted] = await eventsOf(request);
  assert.deepEqual([created.event, created.user, created.reason], ["access_request.create", ana.name, "Ticket 9"]);
  assert.deepEqual([approved.code, approved.updated_by, approved.roles], ["T5001I", root.name, ["reader"]]);
  assert.deepEqual([approved.annotations, denied.state, denied.reason], [{ via: ["cli"] }, "DENIED", "Freeze"]);
  assert.deepEqual([deleted.code, deleted.user, deleted.cluster_name], ["T5003I", root.name, "main"]);
});

Deno.test("an annotation may have any name, and a malformed one is refused by its field", async () => {
  const [request, rae] = [await (await as("asker")).create(OPERATOR), await as("checker")];
  for (const annotations of [{ "": "x" }, { a: 1 }, ["a"], "a"]) {
    const { status, json } = await rae.act(request, "reviews", { state: "APPROVED", annotations });
    assert.equal(status, 400);
    assert.match(json.error.problems[0].field, /^annotations/);
  }
  const annotations = JSON.parse('{"__proto__": "a", "constructor": ["b"]}');
  const expected = [["__proto__", ["a"]], ["constructor", ["b"]]];
  assert.deepEqual(Object.entries((await rae.approve(request, { annotations })).reviews[0].annotations), expected);
  assert.deepEqual(Object.entries((await eventsOf(request)).at(-1).annotations), expected);
});

Deno.test("a request that nobody reviews expires, and that is recorded once", async () => {
  const [ana, rae] = [await as("asker"), await as("checker")];
  const request = await ana.create({ ...OPERATOR, request_ttl: "50ms" });
  await waitFor(async () => (await eventsOf(request)).length > 1);
  assert.equal((await rae.act(request, "reviews")).status, 409);
  assert.deepEqual((await ana.list("/v1/requests?state=EXPIRED")).map(({ id }) => id), [request.id]);
  const [, expired, ...later] = await eventsOf(request);
  assert.deepEqual([expired.code, expired.expiry, later], ["T5005I", request.request_expires, []]);
});

Deno.test("a user's pending requests are capped, also when sent all at once", async () => {
  const ana = await as("asker");
  const replies = await many(MAX_PENDING_PER_USER + 5, () => ana.send("POST", "/v1/requests", OPERATOR));
  const refused = replies.filter(({ status }) => status !== 201);
  assert.deepEqual(refused.map(({ status }) => status), Array(5).fill(429));
  assert.match(refused[0].json.error.message, /the limit is 100/);
  await ana.revoke(replies.find(({ status }) => status === 201).json);
  await ana.create(OPERATOR);
});

Deno.test("a user's automatic grants are capped, also when asked for all at once", async () => {
  const ana = await as("asker", "on-call");
  const replies = await many(MAX_GRANTS_PER_USER + 5, () => ana.send("POST", "/v1/requests", OPERATOR));
  assert.deepEqual(replies.flatMap(({ json }) => json.error?.code ?? []), Array(5).fill("too_many_grants"));
});

Deno.test("a write that is repeated under its Idempotency-Key happens once", async () => {
  const [ana, rae] = [await as("asker"), await as("checker")];
  const twice = async (who, path, body) => {
    const send = () => who.send("POST", path, body, { "idempotency-key": "same-key" });
    return [await send(), await send()];
  };
  const [first, second] = await twice(ana, "/v1/requests", OPERATOR);
  assert.equal(second.json.id, first.json.id);
  assert.equal((await twice(ana, "/v1/requests", { ...OPERATOR, max_duration: "5m" }))[0].status, 409);
  const reviews = await twice(rae, `/v1/requests/${first.json.id}/reviews`, { state: "APPROVED" });
  assert.deepEqual(reviews.map(({ status, json }) => [status, json.reviews.length]), [[200, 1], [200, 1]]);
});

Deno.test("an automatic review gives access at once, and is in the audit trail", async () => {
  const ana = await as("asker", "on-call");
  const request = await ana.create(OPERATOR);
  assert.equal((await ana.kube(POD)).status, 200);
  assert.deepEqual((await eventsOf(request)).map(({ user, state }) => [user, state]), [
    [ana.name, "PENDING"],
    ["@postern", "APPROVED"],
  ]);
});
