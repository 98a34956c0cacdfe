import assert from "node:assert/strict";
import { MAX_EVENT_STREAMS_PER_USER } from "../../src/api/requests/events.ts";
import { sharedGateway, startGateway } from "../support/gateway.ts";
import { REQUEST_DOCUMENTS, REQUEST_POLICIES, signIn } from "../support/request_site.ts";
import { role } from "../support/request_world.ts";
import { createSite } from "../support/site.ts";
import { waitFor } from "../support/wait.ts";

const gateway = sharedGateway({ policies: REQUEST_POLICIES });
const as = (...roles) => signIn(gateway, roles);
const OPERATOR = { roles: ["operator"] };

async function follow({ token }, { on = gateway, query = "" } = {}) {
  const stream = await on.open("GET", `/v1/events${query}`, { token });
  stream.events = () =>
    [...stream.text.matchAll(/^event: (.*)\ndata: (.*)\n\n/gm)].map(([, event, data]) => ({
      event,
      ...JSON.parse(data),
    }));
  stream.next = (fits) => waitFor(() => stream.events().find(fits), `an event that fits ${fits}`);
  stream[Symbol.dispose] = stream.close;
  return stream;
}

Deno.test("events reach those who may see the request, and nobody else", async () => {
  const [ana, ben, rae, root] = [await as("asker"), await as("asker"), await as("checker"), await as("admin")];
  using own = await follow(ana);
  using other = await follow(ben);
  using reviewer = await follow(rae);
  assert.match(own.headers["content-type"], /^text\/event-stream/);

  const request = await ana.create({ ...OPERATOR, reason: "one\n\nevent: forged\ndata: {}\n\n" });
  assert.equal((await reviewer.next(({ id }) => id === request.id)).can.review, true);
  await rae.approve(request);
  await own.next(({ state }) => state === "APPROVED");
  await root.send("DELETE", `/v1/requests/${request.id}`);
  await own.next(({ event }) => event === "request_deleted");
  assert.deepEqual(own.events().map(({ event, state }) => state ?? event), ["PENDING", "APPROVED", "request_deleted"]);

  const bens = await ben.create(OPERATOR);
  await other.next(({ id }) => id === bens.id);
  assert.ok(!other.text.includes(request.id));
  using hidden = await follow(ana, { query: `?request=${bens.id}` });
  assert.equal(hidden.status, 404);
});

Deno.test("a lock ends a stream", async () => {
  const [ana, root] = [await as("asker"), await as("admin")];
  using stream = await follow(ana);
  await root.send("POST", "/v1/admin/locks", { target: { user: ana.name }, message: "Lost laptop" });
  assert.match((await stream.next(({ event }) => event === "end")).reason, /Lost laptop/);
  assert.equal(await stream.closed, "ended");
});

Deno.test("the end of its token ends a stream", async () => {
  using stream = await follow(await signIn(gateway, ["asker"], { exp: Math.floor(Date.now() / 1000) + 2 }));
  assert.equal((await stream.next(({ event }) => event === "end")).reason, "the token has expired");
  await stream.closed;
});

Deno.test("a user's streams are capped, and a closed one makes room", async () => {
  const ana = await as("asker");
  const streams = await Promise.all(Array.from({ length: MAX_EVENT_STREAMS_PER_USER + 1 }, () => follow(ana)));
  assert.deepEqual(streams.map(({ status }) => status).filter((status) => status !== 200), [429]);
  for (const stream of streams) stream.close();
  await waitFor(async () => {
    using stream = await follow(ana);
    return stream.status === 200;
  });
});

Deno.test("events cross instances, and follow a change of the bundle", async () => {
  await using site = await createSite({ policies: REQUEST_POLICIES });
  await using first = await startGateway({ site });
  await using second = await startGateway({ site });
  const [ana, root] = [await signIn(first, ["asker"]), await signIn(first, ["admin"])];
  using stream = await follow(await signIn(first, ["checker"]), { on: second });
  const seen = await ana.create(OPERATOR);
  await stream.next(({ id }) => id === seen.id);

  const others = REQUEST_DOCUMENTS.filter(({ metadata }) => metadata.name !== "checker");
  await root.push([...others, role("checker", { review_requests: { roles: ["reader"] } })]);
  await waitFor(() => second.context.store.snapshot.bundle.version === 2);
  await ana.create(OPERATOR);
  const stillSeen = await ana.create({ roles: ["reader"] });
  await stream.next(({ id }) => id === stillSeen.id);
  assert.deepEqual(stream.events().map(({ id }) => id), [seen.id, stillSeen.id]);
});
