import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { startGateway } from "../support/gateway.ts";
import { startOrigin } from "../support/origin.ts";
import { REQUEST_DOCUMENTS, signIn } from "../support/request_site.ts";
import { monitoringRule, yamlOf } from "../support/request_world.ts";
import { createSite } from "../support/site.ts";
import { waitFor } from "../support/wait.ts";

const OPERATOR = { roles: ["operator"] };
const SECRET = "a-secret-that-is-long-enough-to-sign-with";

/** A site with the integrations `chat` and `hook`, both of which are told of requests for `operator`. */
async function setUp() {
  const parts = new AsyncDisposableStack();
  const receiver = parts.use(await startOrigin());
  const rules = ["chat", "hook", "absent"].map((name) =>
    monitoringRule(name, 'contains(access_request.spec.roles, "operator")', {
      notification: { name, recipients: ["<@U123>", "sre"] },
    })
  );
  const integrations = {
    chat: { webhook_url_env: "CHAT", format: "slack" },
    hook: { webhook_url_env: "HOOK", format: "json", secret_env: "SECRET" },
  };
  const site = parts.use(
    await createSite({ policies: yamlOf([...REQUEST_DOCUMENTS, ...rules]), deploy: { integrations } }),
  );
  const env = { CHAT: `${receiver.url}/chat-key`, HOOK: `${receiver.url}/hook-key`, SECRET };
  const sentTo = (name) => receiver.requests.filter(({ target }) => target === `/${name}-key`);
  return {
    receiver,
    sentTo,
    start: async () => parts.use(await startGateway({ site, env })),
    received: (name, count) => waitFor(() => sentTo(name).length >= count && sentTo(name), `${count} to ${name}`),
    [Symbol.asyncDispose]: () => parts.disposeAsync(),
  };
}

Deno.test("a new request and its outcome are sent as signed JSON", async () => {
  await using hooks = await setUp();
  const gateway = await hooks.start();
  const [ana, rae] = [await signIn(gateway, ["asker"]), await signIn(gateway, ["checker"])];
  await ana.create({ roles: ["reader"] });
  const request = await ana.create({ ...OPERATOR, reason: "Ticket é" });
  await rae.approve(request, { reason: "Go on" });

  const sent = await hooks.received("hook", 2);
  for (const { body, values } of sent) {
    const signature = createHmac("sha256", SECRET).update(body).digest("hex");
    assert.deepEqual(values("x-postern-signature"), [`sha256=${signature}`]);
  }
  const [created, approved] = sent.map(({ body }) => JSON.parse(body));
  assert.deepEqual([created.event, created.request.id], ["access_request.created", request.id]);
  assert.deepEqual([created.request.reason, created.recipients], ["Ticket é", ["<@U123>", "sre"]]);
  assert.deepEqual([approved.event, approved.request.resolved_by], ["access_request.approved", rae.name]);
  assert.ok(gateway.logs.some(({ level, integration }) => level === "warn" && integration === "absent"));
});

Deno.test("users' text stays text in Slack", async () => {
  await using hooks = await setUp();
  const ana = await signIn(await hooks.start(), ["asker", "on-call"]);
  await ana.create({ ...OPERATOR, reason: '<!channel> & "` <https://example.com|click>\n*Access request APPROVED*' });
  const [created, approved] = (await hooks.received("chat", 2)).map(({ body }) => JSON.parse(body).text.split("\n"));
  assert.deepEqual(created.slice(0, 5), [
    `*Access request* from \`${ana.name}\``,
    "Roles: `operator`",
    "Reason: `&lt;!channel&gt; &amp; \"' &lt;https://example.com|click&gt;\\n*Access request APPROVED*`",
    "Duration: 1h",
    "For: <@U123>, `sre`",
  ]);
  assert.equal(approved[0], `*Access request APPROVED* for \`${ana.name}\` by \`@postern\``);
});

Deno.test("a redirect is not followed, and the message is sent again under the same ID", async () => {
  await using hooks = await setUp();
  const gateway = await hooks.start();
  hooks.receiver.handler = (request, response) => {
    const isFirst = request.url === "/hook-key" && hooks.sentTo("hook").length === 1;
    response.writeHead(isFirst ? 307 : 200, { location: "/elsewhere-key" }).end();
  };
  await (await signIn(gateway, ["asker"])).create(OPERATOR);
  const [first, second] = (await hooks.received("hook", 2)).map(({ body }) => JSON.parse(body));
  assert.deepEqual([second.id, hooks.sentTo("elsewhere"), hooks.sentTo("chat").length], [first.id, [], 1]);
  assert.equal(gateway.logs.find(({ message }) => message === "webhook failed").cause, "it answered 307");
  assert.doesNotMatch(JSON.stringify(gateway.logs), /hook-key/);
});

Deno.test("a webhook that hangs delays nothing, and its messages outlive a restart", async () => {
  await using hooks = await setUp();
  const gateway = await hooks.start();
  hooks.receiver.handler = (request, response) => request.url === "/chat-key" && response.end();
  const [ana, rae] = [await signIn(gateway, ["asker"]), await signIn(gateway, ["checker"])];
  await rae.approve(await ana.create(OPERATOR));
  await Promise.all([hooks.received("chat", 2), hooks.received("hook", 1)]);
  await gateway.stop();

  hooks.receiver.reset();
  await hooks.start();
  const states = (await hooks.received("hook", 2)).map(({ body }) => JSON.parse(body).request.state);
  assert.deepEqual(states.sort(), ["APPROVED", "PENDING"]);
});
