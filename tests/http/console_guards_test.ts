import assert from "node:assert/strict";
import { PAGES } from "../../src/console/routes.ts";
import { linkFor, newBrowser, signedIn, textOf } from "../support/console.ts";
import { sharedGateway, startGateway } from "../support/gateway.ts";
import { clientFor, REQUEST_DOCUMENTS, signIn } from "../support/request_site.ts";
import { yamlOf } from "../support/request_world.ts";

const USERS = { root: ["admin", "checker", "operator"], asker: ["asker"], other: ["asker"], doomed: ["asker"] };
const gateway = sharedGateway({
  policies: yamlOf([
    ...REQUEST_DOCUMENTS,
    ...Object.entries(USERS).map(([name, roles]) => ({
      kind: "user",
      version: "v2",
      metadata: { name },
      spec: { roles },
    })),
  ]),
});
const api = async (user) => clientFor(gateway, user, await gateway.token(user));
const pathsOf = (wanted) => PAGES.filter(([method]) => method === wanted).map(([, path]) => path.replace(/:\w+/, "1"));

Deno.test("no page or form answers without a session, nor to a bearer token", async () => {
  const token = await gateway.token("root");
  const real = (await signedIn(gateway, "root")).cookie();
  const wrongKey = real.replace(/\..*/, `.${"A".repeat(43)}`);
  for (const cookie of ["", wrongKey, "__Host-postern-session=%%%"]) {
    for (const path of pathsOf("GET")) {
      const reply = await gateway.request("GET", path, {
        headers: { cookie },
        token: path === "/" ? undefined : token,
      });
      assert.match(`${reply.status} ${reply.headers.location}`, /^303 \/console\/sign-in/, path);
    }
    for (const path of pathsOf("POST")) {
      const { status } = await gateway.request("POST", path, { headers: { cookie }, token, body: "kind=user&name=x" });
      assert.equal(status, cookie === wrongKey ? 403 : 401, path);
    }
  }
});

Deno.test("a session's cookie opens neither the API nor a cluster", async () => {
  const root = await signedIn(gateway, "root");
  for (const path of ["/v1/whoami", "/v1/events", `${gateway.route("prod")}/api`, "/api/v1/pods"]) {
    assert.equal((await root.get(path)).status, 401, path);
  }
  const [value] = root.cookies.values();
  assert.equal((await gateway.request("GET", "/v1/whoami", { token: value })).status, 401);
  assert.doesNotMatch(await root.read("/console/kubeconfig"), /token:/);
  assert.equal(gateway.origin.requests.length, 0);
});

Deno.test("every form needs its own session's token, and the gateway's origin", async () => {
  const [root, second] = [await signedIn(gateway, "root"), await signedIn(gateway, "root")];
  const lock = { kind: "user", name: "nobody" };
  for (const path of [...pathsOf("POST"), "/console/sign-out"]) {
    for (const csrf of [undefined, "", second.csrf, "é".repeat(43)]) {
      const reply = await root.post(path, { ...lock, csrf });
      assert.deepEqual([reply.status, reply.text.includes("belongs to another session")], [403, true], path);
    }
    for (const headers of [{ origin: "https://example.com" }, { origin: "null" }, { "sec-fetch-site": "same-site" }]) {
      const reply = await root.post(path, lock, headers);
      assert.deepEqual([reply.status, reply.text.includes("was not sent from")], [403, true], path);
    }
  }
  const locks = async () =>
    (await (await api("root")).list("/v1/admin/locks")).filter(({ target }) => target.user === "nobody");
  assert.equal((await locks()).length, 0);
  assert.equal((await root.post("/console/locks", { ...lock, message: "x".repeat(270_000) })).status, 413);
  assert.equal(
    (await root.post("/console/locks", lock, { origin: gateway.url, "sec-fetch-site": "same-origin" })).status,
    303,
  );
  assert.equal((await locks()).length, 1);
});

Deno.test("every answer has the security policy, and the cookie has its flags", async () => {
  const browser = newBrowser(gateway);
  const entered = await browser.get(await linkFor(gateway, "root"));
  assert.match(
    entered.values("set-cookie").join("\n"),
    /^__Host-postern-session=[\w.-]+; Path=\/; HttpOnly; Secure; SameSite=Lax$/,
  );
  for (
    const path of [
      ...pathsOf("GET").filter((path) => path !== "/console/events"),
      "/console/nowhere",
      "/console/sign-in",
    ]
  ) {
    const { status, headers, text } = await browser.get(path);
    assert.ok(status < 500, path);
    assert.match(headers["content-security-policy"], /^default-src 'none';.*frame-ancestors 'none'$/, path);
    assert.doesNotMatch(headers["content-security-policy"], /unsafe|\*|data:/);
    assert.deepEqual([headers["cache-control"], headers["x-content-type-options"]], ["no-store", "nosniff"], path);
    assert.doesNotMatch(text, /<[^>]* (style|on\w+)=|<style|<script>/, path);
  }
  const [, style] = /rel="stylesheet" href="([^"]+)"/.exec(await browser.read("/"));
  assert.match((await gateway.request("GET", style)).headers["cache-control"], /immutable/);
  assert.equal((await gateway.request("GET", "/console/assets/1/constructor")).status, 404);
});

Deno.test("a link signs in once, and looking ahead does not spend it", async () => {
  const link = await linkFor(gateway, "asker");
  assert.deepEqual((await gateway.request("HEAD", link)).values("set-cookie"), []);
  assert.deepEqual(
    (await gateway.request("GET", link, { headers: { "sec-purpose": "prefetch" } })).values("set-cookie"),
    [],
  );
  const replies = await Promise.all([1, 2, 3].map(() => gateway.request("GET", link)));
  assert.deepEqual(replies.map(({ status }) => status).sort(), [303, 401, 401]);
  const [, ticket] = /=([\w-]+)\./.exec((await signedIn(gateway, "asker")).cookie());
  assert.equal((await gateway.request("GET", `/console/link?t=${ticket}`)).status, 401);
});

Deno.test("a link opens only the run that made it, not a later gateway on the same store", async () => {
  const link = await linkFor(gateway, "root");
  await using later = await startGateway({ site: gateway });
  assert.equal((await later.request("GET", link)).status, 401);
  assert.equal((await gateway.request("GET", link)).status, 303);
});

Deno.test("signing out ends the session itself, and its event stream", async () => {
  const browser = await signedIn(gateway, "asker");
  const copy = Object.assign(newBrowser(gateway, new Map(browser.cookies)), { csrf: browser.csrf });
  const stream = await gateway.open("GET", "/console/events", { headers: { cookie: copy.cookie() } });
  await stream.readUntil(": open");
  assert.equal((await browser.post("/console/sign-out")).status, 303);
  assert.equal(browser.cookies.size, 0);
  assert.equal((await copy.get("/")).status, 303);
  const late = await copy.post("/console/requests/new", { role: "reader", reason: "A long story" });
  assert.deepEqual([late.status, late.text.includes(">A long story</textarea>")], [401, true]);
  assert.equal(await stream.closed, "ended");
});

Deno.test("a lock shuts an open session out of all but signing out", async () => {
  const [doomed, root] = [await signedIn(gateway, "doomed"), await signedIn(gateway, "root")];
  await root.post("/console/locks", { kind: "user", name: "doomed", message: "Lost laptop" });
  for (const path of pathsOf("GET")) assert.match((await doomed.get(path)).text, /Not allowed.*Lost laptop/s, path);
  for (const path of pathsOf("POST")) assert.match((await doomed.post(path)).text, /Not allowed.*Lost laptop/s, path);
  assert.equal((await gateway.request("GET", await linkFor(gateway, "doomed"))).status, 403);
  assert.equal((await doomed.post("/console/sign-out")).status, 303);
});

Deno.test("the console refuses what the API would", async () => {
  const [asker, root] = [await signedIn(gateway, "asker"), await api("root")];
  for (
    const path of [
      "audit",
      "locks",
      "policies",
      "policies/1",
      "policies/matrix",
      "policies/explain?user=root&cluster=prod",
    ]
  ) {
    assert.equal((await asker.get(`/console/${path}`)).status, 403, path);
  }
  assert.equal((await asker.post("/console/locks", { kind: "user", name: "root" })).status, 403);
  const { json: lock } = await root.send("POST", "/v1/admin/locks", { target: { user: "kept" } });
  assert.equal((await asker.post("/console/locks", { remove: lock.id })).status, 403);
  assert.equal((await asker.post("/console/policies/1", { active: "1" })).status, 403);
  assert.equal((await asker.post("/console/requests/new", { role: "docs" })).status, 403);

  const own = await (await api("asker")).create({ roles: ["reader"] });
  const others = await (await api("other")).create({ roles: ["reader"], reason: "Private matter" });
  assert.equal((await asker.get(`/console/requests/${others.id}`)).status, 404);
  assert.doesNotMatch(await asker.read("/console/review?show=all"), /Private matter/);
  for (const outright of [undefined, "on"]) {
    assert.equal((await asker.post(`/console/requests/${own.id}`, { decision: "APPROVED", outright })).status, 403);
    for (const decision of ["APPROVED", "REVOKED"]) {
      const reply = await asker.post(`/console/requests/${others.id}`, { decision, outright });
      assert.deepEqual([reply.status, reply.text.includes("Private matter")], [404, false]);
    }
  }
  for (const { id } of [own, others]) assert.equal((await root.get(`/v1/requests/${id}`)).state, "PENDING");
});

Deno.test("markup and terminal escapes in names, reasons and filters are shown as text", async () => {
  const markup = `"'></textarea><b id=x>`;
  const text = `${markup}\x1b[2J\u202e`;
  const person = await signIn(gateway, ["asker"], { sub: markup });
  const { id } = await person.create({ roles: ["reader"], reason: text, suggested_reviewers: [markup] });
  const root = await signedIn(gateway, "root");
  await root.post("/console/locks", { kind: "role", name: markup, message: text });
  const query = encodeURIComponent(text);
  const replies = [
    ...await Promise.all(
      [
        `requests/${id}`,
        "review",
        "audit",
        "locks",
        `audit?since=${query}`,
        `policies/explain?cluster=${query}`,
        `requests/${query}`,
      ]
        .map((path) => root.get(`/console/${path}`)),
    ),
    await root.post("/console/requests/new", { role: "none", reason: text }),
  ];
  for (const { text: html } of replies) {
    assert.ok(!["<b id=x>", "\x1b", "\u202e"].some((raw) => html.includes(raw)), html);
    assert.match(textOf(html), /<\/textarea><b id=x>\\u001b\[2J\\u202e/);
  }
});
