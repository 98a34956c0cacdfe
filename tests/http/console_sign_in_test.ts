import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { newBrowser, textOf } from "../support/console.ts";
import { startGateway } from "../support/gateway.ts";
import { startOidcProvider } from "../support/oidc_provider.ts";
import { ACCOUNTS, SIGN_IN_POLICIES } from "../support/sign_in.ts";
import { createSite } from "../support/site.ts";
import { waitFor } from "../support/wait.ts";

const PUBLIC_URL = "https://gateway.example.com";
const parts = new AsyncDisposableStack();
let provider, gateway, twin;

Deno.test.beforeAll(async () => {
  const accounts = { ...ACCOUNTS, pinned: { groups: ["k8s-dev"], kube_cluster: "qa" } };
  const redirectUris = [`${PUBLIC_URL}/console/callback`];
  provider = parts.use(await startOidcProvider({ accounts, redirectUris, clientSecret: "secret" }));
  const issuers = [{ ...provider.issuer, client_secret_env: "SECRET" }];
  const site = parts.use(await createSite({ policies: SIGN_IN_POLICIES, deploy: { public_url: PUBLIC_URL, issuers } }));
  gateway = parts.use(await startGateway({ site, env: { SECRET: "secret" } }));
  twin = parts.use(await startGateway({ site, env: { SECRET: "secret" } }));
});
Deno.test.afterAll(() => parts.disposeAsync());

/** Answers the provider, and gives the path to which it sends the browser back. */
async function answer({ headers: { location } }, answers) {
  return (await provider.signIn(location, { ...answers, stopAt: PUBLIC_URL })).slice(PUBLIC_URL.length);
}

const begin = (browser, next = "/") =>
  browser.get(`/console/sign-in/start?${new URLSearchParams({ issuer: "corp", next })}`);

Deno.test("a sign-in begun on one instance ends on another, and leads to the page that was asked for", async () => {
  const browser = newBrowser(gateway);
  const asked = await browser.get("/console/requests?cursor=");
  const [, start] = /href="https:\/\/gateway.example.com([^"]+)"/.exec(await browser.read(asked.headers.location));
  const begun = await browser.get(start.replaceAll("&amp;", "&"));
  const sent = new URL(begun.headers.location).searchParams;
  assert.equal(sent.get("code_challenge_method"), "S256");
  assert.ok(sent.get("state") && sent.get("nonce"));
  assert.match(begun.values("set-cookie")[0], /^__Host-.*; HttpOnly; Secure; SameSite=Lax$/);

  const back = await newBrowser(twin, browser.cookies).get(await answer(begun, { user: "ana" }));
  assert.equal(back.headers.location, "/console/requests?cursor=");
  assert.deepEqual([...browser.cookies.keys()], ["__Host-postern-session"]);
  assert.match(textOf(await browser.read("/")), /Signed in as ana through corp/);
  const { items: [event] } = await twin.context.store.audit.query({ event: "user.login", user: "ana" });
  assert.deepEqual([event.via, event.claims.nonce], ["console", undefined]);

  await browser.learnCsrf();
  const copy = newBrowser(twin, new Map(browser.cookies));
  await copy.read("/");
  await browser.post("/console/sign-out");
  assert.equal((await copy.get("/")).status, 303);
});

Deno.test("a code is worth nothing in another browser, under another state, or twice", async () => {
  const [browser, stranger] = [newBrowser(gateway), newBrowser(gateway)];
  const callback = await answer(await begin(browser), { user: "ana" });
  const state = new URL((await begin(stranger)).headers.location).searchParams.get("state");
  assert.equal((await stranger.get(callback)).status, 401);
  assert.match((await stranger.get(callback.replace(/state=[\w-]+/, `state=${state}`))).text, /invalid_grant/);
  assert.equal(stranger.cookies.size, 0);

  const callbacks = [];
  for (let tab = 0; tab < 6; tab++) callbacks.push(await answer(await begin(browser), { user: "ana" }));
  assert.equal(browser.cookies.size, 4);
  const again = newBrowser(gateway, new Map(browser.cookies));
  assert.equal((await browser.get(callbacks[3])).status, 303);
  assert.equal((await again.get(callbacks[3])).status, 401);
});

Deno.test("a sign-in never leads away from the console", async () => {
  for (const next of ["https://example.com/", "//example.com", "/\\example.com", "/v1/whoami"]) {
    const browser = newBrowser(gateway);
    const back = await browser.get(await answer(await begin(browser, next), { user: "ana" }));
    assert.equal(back.headers.location, "/", next);
  }
});

Deno.test("a declined sign-in, a pinned token and an issuer that is down are each explained", async () => {
  for (
    const [answers, isDown, status, words] of [
      [{ decline: true }, false, 401, /the sign-in was declined/],
      [{ user: "pinned" }, false, 403, /pinned to a site or cluster/],
      [{ user: "ana" }, true, 502, /Cannot sign in at http/],
    ]
  ) {
    const browser = newBrowser(gateway);
    const callback = await answer(await begin(browser), answers);
    provider.settings.isDown = isDown;
    const reply = await browser.get(callback).finally(() => provider.settings.isDown = false);
    assert.deepEqual([reply.status, browser.cookies.size], [status, 0]);
    assert.match(reply.text, words);
  }
  assert.equal((await gateway.request("GET", "/console/sign-in/start?issuer=none")).status, 404);
});

Deno.test("a login older than the roles allow is asked for afresh, and a session ends when it gets so old", async () => {
  const browser = newBrowser(gateway);
  const retry = await browser.get(
    await answer(await begin(browser, "/console/review"), { user: "ben", secondsAgo: 7200 }),
  );
  assert.equal(new URL(retry.headers.location).searchParams.get("max_age"), "0");
  assert.equal((await browser.get(await answer(retry, { user: "ben" }))).headers.location, "/console/review");
  await browser.read("/");

  await sleep(1000);
  const upload = {
    files: [{ path: "a.yaml", text: SIGN_IN_POLICIES.replace('"1h"', '"1s"') }],
    author: "test",
    activate: true,
  };
  await gateway.context.store.bundles.add(upload);
  assert.equal((await browser.get("/")).headers.location, "/console/sign-in?after=expiry");
});

Deno.test("a session ends with its token", async () => {
  const browser = newBrowser(gateway);
  provider.settings.tokenSeconds = 4;
  const back = await browser.get(await answer(await begin(browser), { user: "ana" }));
  provider.settings.tokenSeconds = 3600;
  assert.equal(back.headers.location, "/");
  await waitFor(async () => (await browser.get("/")).headers.location === "/console/sign-in?after=expiry");
});
