import assert from "node:assert/strict";
import { text } from "node:stream/consumers";
import { parse } from "yaml";
import { exec, sharedWorld } from "./world.ts";

const world = sharedWorld();
const MARKUP = '<img src=x onerror="alert(1)"><script>alert(2)</script>';

const idOf = (page) => new URL(page.url()).pathname.split("/").at(-1);
const stored = async (id) => (await world.api("sample-admin")).get(`/v1/requests/${id}`);

/** Presses Tab until the focus is on something with this name. */
async function tabTo(page, name) {
  const nameOfFocus = () => (document.activeElement.labels?.[0] ?? document.activeElement).textContent.trim();
  for (let presses = 0; presses < 40; presses++) {
    await page.keyboard.press("Tab");
    if ((await page.evaluate(nameOfFocus)).startsWith(name)) return;
  }
  assert.fail(`Tab never reaches ${name}`);
}

async function enterOn(page, name) {
  await tabTo(page, name);
  await Promise.all([page.waitForEvent("load"), page.keyboard.press("Enter")]);
}

Deno.test("a request reaches an open inbox, and its approval and revocation reach the requester's page", async () => {
  await using ben = await world.signIn("sample-ben", { path: "/console/review" });
  await ben.shows("Nothing waits for you");
  await using ana = await world.signIn("sample-ana");
  await ana.go("Request access");
  await ana.go("Clusters and namespaces");
  assert.equal(await ana.getByRole("checkbox").count(), 1, "no search role reaches staging");
  await ana.getByRole("checkbox", { name: "prod" }).check();
  for (const namespace of ["billing", "payments", "billing"]) {
    await ana.getByRole("button", { name: namespace }).click();
  }
  await ana.getByLabel("Reason (required)").fill(MARKUP);
  await ana.getByLabel("For how long").fill("soon");
  await ana.go("Send request");
  await ana.shows("expected a duration");
  await ana.getByLabel("For how long").fill("90m");
  await ana.go("Send request");
  await ana.shows("Waiting for review");
  const { resources, reason, duration } = await stored(idOf(ana));
  assert.deepEqual([resources, reason, duration], [["/main/namespace/prod/payments"], MARKUP, "1h30m"]);

  await ben.shows(MARKUP);
  await ben.go("namespace payments in prod");
  await ben.shows("postern:edit");
  await ben.go("Approve");
  await ana.shows("Approved");
  await ana.go("My access");
  await ana.shows(/1h 2\dm left/);

  const [download] = await Promise.all([ana.waitForEvent("download"), ana.getByText("Download kubeconfig").click()]);
  const { clusters, users } = parse(await text(await download.createReadStream()));
  assert.deepEqual([clusters.map(({ name }) => name), Object.keys(users[0].user)], [["prod", "staging"], ["exec"]]);

  await ben.go("Revoke access");
  await ana.shows("No temporary access");
});

Deno.test("by keyboard alone: prompts, a subset, and a form that outlasts another's review", async () => {
  await using dee = await world.signIn("sample-dee", { timezoneId: "Asia/Tokyo" });
  await enterOn(dee, "Request access");
  await dee.shows("Which ticket is this for?");
  assert.ok(await dee.getByRole("button", { name: "Send request" }).isDisabled());
  for (const role of ["ci-job", "on-call", "prod-viewer"]) {
    await tabTo(dee, role).then(() => dee.keyboard.press("Space"));
  }
  await tabTo(dee, "Reason (required)");
  await dee.keyboard.type("Ticket 977");
  await tabTo(dee, "Start later").then(() => dee.keyboard.press("Enter"));
  const starts = Temporal.Now.instant().add({ minutes: 30 }).round("minute");
  await dee.getByLabel("Start at").fill(starts.toZonedDateTimeISO("Asia/Tokyo").toString().slice(0, 16));
  await enterOn(dee, "Send request");

  const path = `/console/requests/${idOf(dee)}`;
  await using cy = await world.signIn("sample-cy", { path });
  await using ben = await world.signIn("sample-ben", { path });
  await tabTo(cy, "on-call");
  // It must not send the form.
  await cy.keyboard.press("Enter");
  await cy.keyboard.press("Space");
  await tabTo(cy, "Note");
  await cy.keyboard.type("Reading is enough");
  await tabTo(ben, "ci-job").then(() => ben.keyboard.press("Space"));
  await enterOn(ben, "Approve");
  await cy.shows("1 of 2 approvals");
  assert.equal(await cy.getByRole("checkbox").count(), 2);
  await enterOn(cy, "Approve");
  await dee.shows("Approved, starts later");
  const request = await stored(idOf(dee));
  assert.deepEqual([request.granted_roles, request.reviews[1].reason], [["prod-viewer"], "Reading is enough"]);
  assert.equal(Date.parse(request.assume_start_time), starts.epochMilliseconds);
});

Deno.test("where only namespaces may be requested, each chosen cluster needs one before sending", async () => {
  await using eve = await world.signIn("sample-eve", { path: "/console/requests/new" });
  const send = eve.getByRole("button", { name: "Send request" });
  await eve.getByRole("checkbox", { name: "prod" }).check();
  await eve.shows("Choose a namespace in prod.");
  assert.ok(await send.isDisabled());
  await eve.getByLabel("Namespaces in prod").fill("billing, payments");
  await eve.go("Send request");
  assert.equal((await stored(idOf(eve))).resources.length, 2);
  await eve.go("Withdraw request");
  await eve.shows("Revoked");
});

Deno.test("the waiting room tells of a denial, and leads on after an approval", async () => {
  const admin = await world.api("sample-admin");
  const waiting = (page) => ({ id: new URL(page.url()).searchParams.get("request") });
  await using gus = await world.signIn("sample-gus", { path: "/console/sessions" });
  await gus.shows("Why today?");
  await gus.getByLabel("Reason (required)").fill("Curious");
  await gus.go("Send request");
  await admin.approve(waiting(gus), { state: "DENIED", reason: "Not enough" });
  await gus.shows("Your request is denied: Not enough");
  await gus.getByLabel("Reason (required)").fill("I am paged");
  await gus.go("Send request");
  await admin.approve(waiting(gus));
  await gus.waitForURL("/console/sessions");
});

Deno.test("an admin sees what a rollback would change, and the old version then decides", async () => {
  const onCall = await world.api("sample-on-call");
  await world.push((text) => text.replace('{ kind: events, namespace: "*"', '{ kind: events, namespace: "none"'));
  const before = await onCall.kube("GET /api/v1/namespaces/payments/events");
  assert.equal(before.status, 403);

  await using root = await world.signIn("sample-root");
  await root.go("Policies");
  await root.go("Roll back…");
  assert.match(await root.locator("del").innerText(), /events.*none/);
  await root.go("Roll back to version 1");
  await root.shows("This version is now active");
  assert.equal((await onCall.kube("GET /api/v1/namespaces/payments/events")).status, 200);

  await root.goto("/console/policies/explain");
  await root.getByLabel("User").fill("sample-on-call");
  await root.getByLabel("Cluster").fill("prod");
  await root.getByLabel("Request").fill("GET /api/v1/namespaces/payments/events");
  await root.getByRole("button", { name: "Explain" }).click();
  await root.shows("Allowed:");

  await root.goto("/console/audit?user=sample-on-call");
  await root.shows("1 refused");
  await Promise.all([root.waitForURL(/since=/), root.locator(".plot a", { hasText: "1 refused" }).click()]);
  await root.shows("Each bar is 1s");
  await root.shows("1 refused");
});

Deno.test("a recording plays as text", async () => {
  const admin = await world.api("sample-admin");
  await exec(world.gateway, admin.token, "prod", ["echo", `\x1b]0;title\x07\x1b[31mred\x1b[0m ${MARKUP}`]);
  await using root = await world.signIn("sample-root", { path: "/console/sessions" });
  await root.go("payments/api-0");
  await root.shows("Only output is recorded");
  const screen = root.getByLabel("Terminal output");
  assert.equal((await screen.innerText()).trim(), `red ${MARKUP}`);
  assert.equal(await screen.locator(".colour-1").innerText(), "red");
  await root.getByLabel("Position").press("Home");
  await root.getByRole("button", { name: "Play", exact: true }).click();
  await root.getByRole("button", { name: "Replay" }).waitFor();
  assert.equal((await screen.innerText()).trim(), `red ${MARKUP}`);
});

Deno.test("an inbox outlives a short token, and signing out in one tab ends the other", async () => {
  world.provider.settings.tokenSeconds = 10;
  await using cy = await world.signIn("sample-cy", { path: "/console/review" });
  world.provider.settings.tokenSeconds = 3600;
  const session = async () => (await cy.context().cookies()).find(({ name }) => name.endsWith("postern-session"));
  const first = await session();
  assert.deepEqual([first.httpOnly, first.secure, first.sameSite], [true, true, "Lax"]);
  await cy.waitForRequest(/\/console\/callback/);
  await cy.waitForURL("/console/review");
  assert.notEqual((await session()).value, first.value);

  const other = await cy.context().newPage();
  await other.goto("/");
  await other.getByRole("button", { name: "Sign out" }).click();
  await cy.getByRole("link", { name: "Sign in with corp" }).waitFor();
});

Deno.test("these tests would notice a breach of the content security policy", async () => {
  await using ana = await world.signIn("sample-ana");
  await ana.evaluate(() => {
    const noticed = new Promise((resolve) =>
      addEventListener("securitypolicyviolation", () => resolve(reportFault("end")))
    );
    document.head.append(Object.assign(document.createElement("script"), { textContent: "document.title = 'ran'" }));
    return noticed;
  });
  assert.deepEqual(ana.faults.splice(0), ["script-src-elem inline", "end"]);
  assert.notEqual(await ana.title(), "ran");
});

Deno.test("a request can be made and approved without JavaScript", async () => {
  await using ana = await world.signIn("sample-ana", {
    path: "/console/requests/new?for=resources",
    javaScriptEnabled: false,
  });
  await ana.getByRole("checkbox", { name: "prod" }).check();
  await ana.getByLabel("Namespaces in prod").fill("billing");
  await ana.getByLabel("Reason (required)").fill("Ticket 12");
  await ana.go("Send request");
  await using ben = await world.signIn("sample-ben", {
    path: `/console/requests/${idOf(ana)}`,
    javaScriptEnabled: false,
  });
  await ben.shows(/\d\d:\d\d UTC/);
  await ben.go("Approve");
  const { state, resources } = await stored(idOf(ana));
  assert.deepEqual([state, resources], ["APPROVED", ["/main/namespace/prod/billing"]]);
});
