/** Every page on a desk, in the dark and on a phone. With SCREENSHOTS=DIR, pictures of them are saved there. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { exec, sharedWorld } from "./world.ts";

const world = sharedWorld();
const LOOKS = {
  light: { width: 1280, height: 800, colorScheme: "light" },
  dark: { width: 1280, height: 800, colorScheme: "dark" },
  phone: { width: 375, height: 740, colorScheme: "light" },
};

/** Runs in the page. */
function findFlaws() {
  const { scrollWidth, clientWidth } = document.documentElement;
  const unnamed = [...document.querySelectorAll("input:not([type=hidden]), select, textarea")]
    .filter((field) => field.labels.length === 0 && !field.ariaLabel);
  const ids = [...document.querySelectorAll("[id]")].map(({ id }) => id);
  return [
    ...scrollWidth > clientWidth ? ["it scrolls sideways"] : [],
    ...unnamed.map(({ name }) => `the field ${name} has no label`),
    ...ids.filter((id, index) => ids.indexOf(id) !== index).map((id) => `the id ${id} is repeated`),
    ...document.querySelectorAll("h1").length === 1 ? [] : ["it needs one h1"],
    .../undefined|\[object|NaN/.test(document.body.innerText) ? ["it shows a stray value"] : [],
  ];
}

async function inspect(page, name) {
  const backgrounds = {};
  for (const [look, { colorScheme, ...size }] of Object.entries(LOOKS)) {
    await page.setViewportSize(size);
    await page.emulateMedia({ colorScheme });
    const folder = Deno.env.get("SCREENSHOTS");
    if (folder) await page.screenshot({ path: join(folder, `${name}-${look}.png`), fullPage: true, caret: "initial" });
    assert.deepEqual(await page.evaluate(findFlaws), [], `${name}, ${look}`);
    backgrounds[look] = await page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  }
  assert.notEqual(backgrounds.dark, backgrounds.light);
}

async function tour(page, stops) {
  for (const [name, [path, text]] of Object.entries(stops)) {
    await page.goto(path);
    await page.shows(text);
    await inspect(page, name);
  }
}

Deno.test("a requester's pages fit every screen", async () => {
  await using ana = await world.signIn("sample-ana");
  await tour(ana, {
    "access-empty": ["/", "No temporary access"],
    "new-roles": ["/console/requests/new", "prod-editor"],
    "forbidden": ["/console/audit", "may not list event"],
    "missing": ["/console/nowhere", "no such page"],
  });
  await ana.goto("/console/requests/new?for=resources");
  await ana.getByRole("checkbox", { name: "prod" }).check();
  await ana.getByRole("button", { name: "payments" }).click();
  await ana.getByLabel("Reason").fill("Ticket 4121: refunds are stuck, and I need a shell on the worker");
  await inspect(ana, "new-resources");
  await ana.go("Send request");
  await inspect(ana, "request-own");
  await (await world.api("sample-reviewer")).approve({ id: ana.url().split("/").at(-1) }, { reason: "Go ahead" });
  await tour(ana, { "access": ["/", "left"], "requests": ["/console/requests", "Approved"] });
  await ana.go("Sign out");
  await inspect(ana, "sign-in");

  await using gus = await world.signIn("sample-gus");
  await inspect(gus, "waiting-form");
  await gus.getByLabel("Reason").fill("Covering the night shift");
  await gus.go("Send request");
  await inspect(gus, "waiting");
});

Deno.test("a reviewer's and an admin's pages fit every screen", async () => {
  const { gateway } = world;
  const [admin, developer, onCall] = await Promise.all(
    ["sample-admin", "sample-developer", "sample-on-call"].map(world.api),
  );
  const asked = await developer.create({
    resources: ["/main/namespace/prod/payments"],
    reason: "Ticket 4121: refunds are stuck, and I need a shell on the worker",
  });
  await onCall.create({
    roles: ["prod-editor"],
    reason: `Paged for the ledger: https://example.com/${"x".repeat(200)}`,
  });
  await using dee = await world.signIn("sample-dee", { path: "/console/requests/new" });
  for (const box of await dee.getByRole("checkbox").all()) await box.check();
  await dee.getByLabel("Reason").fill("Ticket 977: the migration of the ledger");
  await dee.go("Send request");
  await admin.approve({ id: dee.url().split("/").at(-1) }, { reason: "Agreed in planning" });
  for (let count = 0; count < 12; count++) {
    await developer.kube(`GET /api/v1/namespaces/payments/${count % 4 ? "pods" : "secrets"}`);
  }
  await exec(gateway, onCall.token, "prod", ["echo", "\x1b[1;32mready\x1b[0m to serve"]);
  await admin.send("POST", "/v1/admin/locks", {
    target: { user: "sample-ci" },
    message: "Its token leaked",
    ttl: "8h",
  });
  await world.push((text) =>
    text.replace("max_duration: 12h", "max_duration: 8h").replace("exec, portforward", "exec")
  );
  const [session] = await admin.list("/v1/sessions");

  await using ben = await world.signIn("sample-ben");
  await tour(ben, {
    "review-subset": [dee.url(), "1 of 2 approvals"],
    "sessions-empty": ["/console/sessions?live=false", "No session"],
  });
  await using root = await world.signIn("sample-root");
  await tour(root, {
    "inbox": ["/console/review", "sample-developer"],
    "review": [`/console/requests/${asked.id}`, "What it would open"],
    "versions": ["/console/policies", "Version 2"],
    "version": ["/console/policies/1", "Roll back to version 1"],
    "file": ["/console/policies/1?file=roles.yaml", "kind: role"],
    "explain": [
      "/console/policies/explain?user=sample-developer&cluster=prod&request=GET+/api/v1/namespaces/payments/secrets",
      "Refused",
    ],
    "matrix": ["/console/policies/matrix", "prod-editor"],
    "audit": ["/console/audit", "3 refused"],
    "locks": ["/console/locks", "Its token leaked"],
    "sessions": ["/console/sessions", "payments/api-0"],
    "session": [`/console/sessions/${session.id}`, "Only output is recorded"],
  });
});
