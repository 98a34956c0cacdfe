/** Chromium, a real OIDC provider, and a gateway with the starter policies in front of the demo's stand-in clusters. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { chromium } from "playwright-core";
import { readBundleFolder } from "../../src/config/bundle_folder.ts";
import { startStandIn } from "../../src/demo/stand_in.ts";
import { startGateway } from "../support/gateway.ts";
import { startOidcProvider } from "../support/oidc_provider.ts";
import { ROOT } from "../support/process.ts";
import { clientFor } from "../support/request_site.ts";
import { role, yamlOf } from "../support/request_world.ts";

const QUIET = ["background-networking", "component-update", "sync", "quic"].map((feature) => `--disable-${feature}`);

const ACCOUNTS = {
  "sample-ana": { groups: ["developers"], team: ["payments"] },
  "sample-ben": { groups: ["reviewers", "x-senior"] },
  "sample-cy": { groups: ["x-senior"] },
  "sample-dee": { groups: ["x-contractor"] },
  "sample-eve": { groups: ["x-namespaces-only"] },
  "sample-gus": { groups: ["x-guest"] },
  "sample-root": { groups: ["platform-admins"] },
};

const MORE_ROLES = [
  role("senior", { review_requests: { roles: ["*"] } }),
  role("contractor", {
    request: {
      roles: ["prod-viewer", "on-call", "ci-job"],
      thresholds: [{ name: "Two seniors", approve: 2, deny: 1 }],
      reason: { mode: "required", prompt: "Which ticket is this for?" },
    },
  }),
  role("namespaces-only", {
    request: { search_as_roles: ["prod-editor"], kubernetes_resources: [{ kind: "namespace" }] },
  }),
  role("guest", { request: { roles: ["on-call"] } }, {
    options: { request_access: "reason", request_prompt: "Why today?" },
  }),
];

/** One world for all the tests of a file. Call it at the top level. */
export function sharedWorld() {
  const world = {};
  const parts = new AsyncDisposableStack();
  Deno.test.beforeAll(async () => Object.assign(world, await startWorld(parts)));
  Deno.test.afterAll(() => parts.disposeAsync());
  return world;
}

async function startWorld(parts) {
  const provider = parts.use(await startOidcProvider({ accounts: ACCOUNTS }));
  const files = Object.fromEntries(
    (await readBundleFolder(join(ROOT, "policies/v1"))).map(({ path, text }) => [path, text]),
  );
  files["connector.yaml"] += '    - { claim: groups, value: "^x-(.*)$", roles: ["$1"] }\n';
  files["more.yaml"] = yamlOf(MORE_ROLES);
  const standIns = ["staging", "prod"].map((name) => [name, parts.use(startStandIn(name))]);
  const gateway = parts.use(
    await startGateway({
      policies: files,
      deploy: { issuers: [provider.issuer] },
      origins: Object.fromEntries(standIns.map(([name, { url }]) => [name, { url, token_file: `${name}.token` }])),
      files: Object.fromEntries(standIns.map(([name, { token }]) => [`${name}.token`, token])),
    }),
  );
  await provider.allowRedirect(`${gateway.url}/console/callback`);
  const browser = await chromium.launch({
    executablePath: Deno.env.get("CHROMIUM") ?? "/usr/bin/chromium",
    args: [...QUIET, "--no-first-run"],
  });
  parts.defer(() => browser.close());
  const api = async (user) => clientFor(gateway, user, await gateway.token(user));

  /** Uploads the first bundle, changed by `edit`. */
  async function push(edit) {
    const body = edit(Object.values(files).join("\n---\n"));
    const upload = {
      token: await gateway.token("sample-admin"),
      body,
      headers: { "content-type": "application/yaml" },
    };
    const reply = await gateway.request("POST", "/v1/admin/bundles", upload);
    assert.equal(reply.status, 201, reply.text);
    return reply.json.version;
  }
  return { gateway, provider, api, push, signIn: (user, options) => signIn({ browser, gateway }, user, options) };
}

/**
 * A page in a browser profile of its own, for `await using`. It goes to `path` and signs in when it is asked to.
 * At the end, any script error, breach of the content security policy or call to another host fails the test.
 */
async function signIn({ browser, gateway }, user, { path = "/", ...options } = {}) {
  const profile = await browser.newContext({
    baseURL: gateway.url,
    ignoreHTTPSErrors: true,
    locale: "en-GB",
    viewport: { width: 1280, height: 800 },
    ...options,
  });
  const page = await profile.newPage();
  page.setDefaultTimeout(30_000);
  const faults = [];
  await profile.exposeFunction("reportFault", (fault) => faults.push(fault));
  await profile.addInitScript(
    `addEventListener("securitypolicyviolation", (event) => reportFault(event.violatedDirective + " " + event.blockedURI))`,
  );
  page.on("pageerror", (error) => faults.push(String(error)));
  page.on("dialog", (dialog) => faults.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
  page.on("request", (request) => new URL(request.url()).hostname === "127.0.0.1" || faults.push(request.url()));
  page.on("response", (reply) => reply.status() >= 500 && faults.push(`${reply.status()} ${reply.url()}`));

  await page.goto(path);
  await page.getByRole("link", { name: "Sign in with corp" }).click();
  await page.getByLabel("User").fill(user);
  await page.getByRole("button", { name: "Sign in" }).click();
  await page.getByRole("button", { name: "Sign out" }).waitFor();
  await page.waitForLoadState();
  return Object.assign(page, {
    faults,
    /** Waits until the page shows this text. */
    shows: (text) => page.getByText(text).filter({ visible: true }).first().waitFor(),
    /** Presses a button or follows a link, and waits for the page that it leads to. */
    async go(name) {
      const named = (role) => page.getByRole(role, { name, exact: typeof name === "string" });
      await Promise.all([page.waitForEvent("load"), named("button").or(named("link")).first().click()]);
    },
    async [Symbol.asyncDispose]() {
      await profile.close();
      assert.deepEqual(faults, []);
    },
  });
}

/** Runs a command in a pod of a stand-in cluster, which makes a recorded session. */
export async function exec(gateway, token, cluster, words) {
  const query = new URLSearchParams([["stdout", "true"], ["tty", "true"], ...words.map((word) => ["command", word])]);
  const target = `${gateway.route(cluster)}/api/v1/namespaces/payments/pods/api-0/exec?${query}`;
  const { socket, text } = await gateway.upgrade("GET", target, {
    token,
    headers: { "Sec-WebSocket-Protocol": "v5.channel.k8s.io" },
  });
  assert.ok(socket, text);
  let received = "";
  for await (const chunk of socket) if ((received += chunk).includes("Success")) break;
}
