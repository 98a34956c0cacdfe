import assert from "node:assert/strict";
import { startStandIn } from "../../src/demo/stand_in.ts";
import { sharedGateway, startGateway } from "../support/gateway.ts";
import { kubectlTest, runProcess, startPostern } from "../support/process.ts";
import { REQUEST_POLICIES, servePods, signIn } from "../support/request_site.ts";

const gateway = sharedGateway({ policies: REQUEST_POLICIES });
const as = (...roles) => signIn(gateway, roles);

function startRequest(on, { token }, args) {
  return startPostern(args, { env: { POSTERN_SERVER: on.url, POSTERN_TOKEN: token, POSTERN_CA_FILE: on.caFile } });
}

async function idPrintedBy(running) {
  const [, id] = await running.printed(/^Request ID: +(\S+)$/m);
  return { id };
}

Deno.test("request create prints the request, or the refusal word for word", async () => {
  const ana = await as("pair-asker");
  const [refused, created, usage] = await Promise.all([
    ana.postern("request", "create", "--roles", "operator"),
    ana.postern("request", "create", "--roles", "operator,reader", "--reason", "Ticket \x1b[2J", "--nowait"),
    ana.postern("request", "create", "--roles", "operator", "--max-duration", "soon"),
  ]);
  const refusal = "ERROR: request reason must be specified (required by static role configuration)";
  assert.deepEqual([refused.code, refused.stdout, refused.stderr], [1, "", `Creating request...\n${refusal}\n`]);
  assert.equal(usage.code, 2);

  const [{ id, expires }] = await ana.list("/v1/requests");
  assert.equal(created.code, 0, created.stderr);
  assert.deepEqual(created.stdout.trimEnd().split("\n"), [
    `Request ID:     ${id}`,
    `Username:       ${ana.name}`,
    "Roles:          operator, reader",
    "Resources:      [none]",
    'Reason:         "Ticket \\u001b[2J"',
    "Reviewers:      rae (suggested)",
    `Access Expires: ${expires.slice(0, 10)} ${expires.slice(11, 19)} UTC`,
    "Status:         PENDING",
  ]);
});

Deno.test("request create waits, and exits 1 with the reason of a denial", async () => {
  await using waiting = startRequest(gateway, await as("asker"), ["request", "create", "--roles", "operator"]);
  const { id } = await idPrintedBy(waiting);
  const denied = await (await as("admin")).postern("request", "deny", id, "--reason", "Freeze", "--annotations", "a=b");
  assert.equal(denied.stdout, `Request ${id} is DENIED\n`);
  const { code, stderr } = await waiting.exited;
  assert.equal(code, 1);
  assert.match(stderr, /denied \(as admin; a=b\): "Freeze"\nERROR: Request \S+ is DENIED: "Freeze"\n$/);
});

Deno.test("request approve, show, ls and rm act on one request", async () => {
  const [ana, root] = [await as("asker"), await as("admin")];
  const { id } = await ana.create({ roles: ["operator", "reader"], reason: "Line one\nLine two" });
  assert.equal((await root.postern("request", "approve", id, "--roles", "")).code, 2);
  assert.equal((await root.postern("request", "approve", id, "--roles", "reader", "--annotations", "k=v,k=w")).code, 0);
  const [shown, table, json] = await Promise.all([
    ana.postern("request", "show", id),
    ana.postern("request", "ls"),
    ana.postern("request", "ls", "--format=json"),
  ]);
  assert.match(shown.stdout, /^Granted Roles: +reader$/m);
  assert.match(shown.stdout, /^Opens: +reader on prod, as group reader\n +get,list,watch on pods named \* in \*$/m);
  assert.match(table.stdout, new RegExp(`^ID .*\\n${id} .* APPROVED .* Line one\\\\nLine two\\n$`));
  assert.deepEqual(JSON.parse(json.stdout)[0].resolutions[0].annotations, { k: ["v", "w"] });
  assert.equal((await root.postern("request", "rm", id)).code, 0);
  assert.deepEqual(await ana.list("/v1/requests"), []);
});

Deno.test("request search, roles and a dry run tell what can be asked for, and store nothing", async () => {
  servePods(gateway.origin, "shop/web-1");
  const ana = await as("pair-asker");
  const [found, roles, dry] = await Promise.all([
    ana.postern("request", "search", "--kind", "pod"),
    ana.postern("request", "roles"),
    ana.postern("request", "create", "--roles", "*", "--reason", "x", "--dry-run"),
  ]);
  assert.match(found.stdout, /^web-1 +shop +prod +app=web +yes +\/main\/pod\/prod\/shop\/web-1$/m);
  assert.match(roles.stdout, /^operator +1h +required/m);
  assert.match(dry.stdout, /^Needs: +0 of 2 approvals for operator, reader$/m);
  assert.deepEqual(await ana.list("/v1/requests"), []);
});

Deno.test("login requests every role and waits, when request_access says so", async () => {
  const ana = await as("asker", "signs-in");
  const args = ["login", gateway.url, "--token", ana.token, "--ca-file", gateway.caFile];
  await using login = startPostern(args);
  const [, id] = await login.printed(/\(request (\S+)\)/, "stderr");
  await (await as("checker")).approve({ id }, { roles: ["reader"] });
  const { code, stderr } = await login.exited;
  assert.equal(code, 0, stderr);
  assert.match(stderr, /Request APPROVED: reader until/);
});

kubectlTest("kubectl goes from a refusal, through its command and two approvals, to access and back", async () => {
  using standIn = startStandIn("prod");
  await using own = await startGateway({
    policies: REQUEST_POLICIES,
    origins: { prod: { url: standIn.url, token_file: "prod.token" } },
    files: { "prod.token": standIn.token },
  });
  const ana = await signIn(own, ["pair-asker", "docs"]);
  const [rae, sam] = [await signIn(own, ["checker"]), await signIn(own, ["checker"])];
  const getPods = () => own.kubectl(ana.token, "prod", ["get", "pods", "--namespace", "payments"]);

  const refused = await getPods();
  assert.equal(refused.code, 1);
  const [, printed] = /postern (request create .*)$/m.exec(refused.stderr) ?? assert.fail(refused.stderr);
  const words = await runProcess("sh", ["-c", `printf '%s\\n' ${printed}`]);
  await using waiting = startRequest(own, ana, words.stdout.trimEnd().split("\n"));
  const { id } = await idPrintedBy(waiting);
  assert.match(waiting.stdout, /^Resources: +\/main\/pod\/prod\/payments\/\*$/m);

  assert.match((await rae.postern("request", "review", id, "--approve")).stdout, /is PENDING/);
  await waiting.printed(/1 of 2 approvals for operator/, "stderr");
  assert.equal((await getPods()).code, 1);
  assert.match((await sam.postern("request", "review", id, "--approve")).stdout, /is APPROVED/);
  const allowed = await getPods();
  assert.equal(allowed.code, 0, allowed.stderr);
  assert.match(allowed.stdout, /Running/);
  assert.equal((await waiting.exited).code, 0);

  assert.equal((await rae.postern("request", "revoke", id)).code, 0);
  assert.match((await getPods()).stderr, /Forbidden.*cannot list resource "pods"/);
});
