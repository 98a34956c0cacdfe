import assert from "node:assert/strict";
import { parse } from "yaml";
import { sharedGateway } from "../support/gateway.ts";
import { kubectlTest } from "../support/process.ts";
import { newPerson, SIGN_IN_POLICIES } from "../support/sign_in.ts";
import { waitFor } from "../support/wait.ts";

const gw = sharedGateway({ policies: SIGN_IN_POLICIES });
const getPod = (context) => ["--context", context, "get", "--raw", `${gw.route("qa")}/api/v1/namespaces/a/pods/b`];
const THEIRS = `# mine
clusters:
- name: qa
  cluster: { server: "https://127.0.0.1:1" }
contexts:
- name: qa
  context: { cluster: qa }
current-context: qa
`;

kubectlTest("login --token adds to a kubeconfig, through its link, and keeps all else", async () => {
  using person = newPerson(gw);
  Deno.mkdirSync(person.path(".kube"));
  Deno.symlinkSync(person.write("dotfiles/kubeconfig", THEIRS), person.path(".kube/config"));
  const login = await person.login(["--token", "-"], { stdin: `${await gw.token("local")}\n` });
  const ours = `qa@${new URL(gw.url).host}`;
  assert.ok(login.stderr.includes(`The current context is "${ours}" (it was "qa")`), login.stderr);
  assert.ok(Deno.readTextFileSync(person.path("dotfiles/kubeconfig")).includes(THEIRS.split("contexts:")[0]));
  assert.deepEqual(person.kubeconfig().contexts.map(({ name }) => name), ["qa", ours, "staging"]);
  assert.partialDeepStrictEqual(await person.kubectl(getPod(ours)), { code: 0, stderr: "" });
  assert.deepEqual(gw.origin.last.values("impersonate-user"), ["local"]);
  assert.match((await person.postern(["clusters", "--labels", "env=qa"])).stdout, /^NAME .*\nqa +main +- +env=qa\n$/);
});

Deno.test("a login that fails says why, and loses neither the last login nor the kubeconfig", async () => {
  using person = newPerson(gw);
  const token = await gw.token("local");
  assert.match(
    (await person.postern(["login", gw.url, "--token", token])).stderr,
    /not trusted: pass its CA with --ca-file/,
  );
  person.write(".kube/config", "clusters: [");
  assert.match((await person.login(["--token", token])).stderr, /Cannot add to .*, and changed nothing: .*YAML/);
  assert.equal(Deno.readTextFileSync(person.path(".kube/config")), "clusters: [");
  const failures = [
    [["--token", "hunter2"], /not a JWT/],
    [["--token", await gw.issuer.token({ sub: "ana", aud: "other" })], /audience is "other"/],
    [[], /no issuer in its deploy.yml has a client_id/],
  ];
  for (const [args, message] of failures) assert.match((await person.login(args)).stderr, message);
  assert.equal(person.saved().token, token);
});

Deno.test("kubeconfig picks by name and label, and replaces no file of someone else's", async () => {
  using person = newPerson(gw);
  const token = await gw.token("local");
  const run = (...args) => gw.postern(token, ["kubeconfig", ...args], { home: person.dir });
  const byLabel = parse((await run("--labels", "env=staging")).stdout);
  assert.deepEqual(byLabel.clusters.map(({ name, cluster }) => [name, cluster.server]), [[
    "staging",
    gw.url + gw.route("staging"),
  ]]);
  assert.deepEqual(byLabel.users.map(({ user }) => user), [{ token }]);

  assert.equal((await run("--cluster", "staging", "--cluster", "qa", "--output", "out")).code, 0);
  assert.deepEqual(parse(Deno.readTextFileSync(person.path("out"))).contexts.map(({ name }) => name), [
    "staging",
    "qa",
  ]);
  assert.equal(Deno.statSync(person.path("out")).mode & 0o777, 0o600);
  assert.match((await run("--cluster", "stagin")).stderr, /no cluster named "stagin". Did you mean "staging"/);
  assert.match((await run("--output", person.write("theirs", THEIRS))).stderr, /would be lost/);
  assert.equal((await run("--output", "out", "--merge")).code, 2);
});

Deno.test("the plugin asks for a new login once max_session_ttl has passed", async () => {
  using person = newPerson(gw);
  const now = Math.floor(Date.now() / 1000);
  const tokenSince = (auth_time) => gw.issuer.token({ sub: "ben", groups: ["k8s-dev", "k8s-hourly"], auth_time });
  await person.login(["--token", await tokenSince(now - 1800), "--no-kubeconfig"]);
  const { status } = JSON.parse((await person.postern(["credential"])).stdout);
  assert.equal(Date.parse(status.expirationTimestamp), (now + 1800) * 1000);
  person.age({
    token: await tokenSince(now - 3601),
    standing: { ...person.saved().standing, loginExpires: (now - 1) * 1000 },
  });
  assert.match((await person.postern(["credential"])).stderr, /max_session_ttl.*Run: postern login/);
});

Deno.test("login follows request_access, and then adds the clusters that the request opened", async () => {
  using guest = newPerson(gw);
  const login = guest.startLogin([
    "--token",
    await gw.issuer.token({ sub: "gus", groups: "k8s-guest" }),
    "--reason",
    "a ticket",
  ]);
  const token = await gw.token("local");
  const request = await waitFor(async () => (await gw.request("GET", "/v1/requests", { token })).json.items[0]);
  assert.partialDeepStrictEqual(request, { user: "gus", roles: ["dev"], reason: "a ticket" });
  await gw.request("POST", `/v1/requests/${request.id}/reviews`, { token, json: { state: "APPROVED" } });
  const { code, stdout, stderr } = await login.exited;
  assert.equal(code, 0, stderr);
  assert.match(stdout, new RegExp(`GRANT .*\n${request.id} +dev `));
  assert.deepEqual(guest.kubeconfig().contexts.map(({ name }) => name), ["qa", "staging"]);
});

kubectlTest("in GitHub Actions the job's token is used, with a login or without", async () => {
  const asked = [];
  await using runner = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen: () => {} }, async (request) => {
    const { search, searchParams } = new URL(request.url);
    asked.push([search, request.headers.get("authorization")]);
    return Response.json({
      value: await gw.issuer.token({ sub: "repo:o/r", aud: searchParams.get("audience"), groups: "k8s-dev" }),
    });
  });
  using job = newPerson(gw, {
    ACTIONS_ID_TOKEN_REQUEST_URL: `http://127.0.0.1:${runner.addr.port}/token?api-version=2.0`,
    ACTIONS_ID_TOKEN_REQUEST_TOKEN: "runner",
  });
  assert.match((await job.login([])).stdout, /User: +repo:o\/r/);
  for (const forget of [() => job.age({ renewAt: 0, expires: 0 }), () => job.files.remove(gw.url)]) {
    forget();
    assert.partialDeepStrictEqual(await job.kubectl(getPod("qa")), { code: 0, stderr: "" });
  }
  assert.deepEqual(asked, Array(3).fill(["?api-version=2.0&audience=postern", "Bearer runner"]));
});

Deno.test("the plugin gives POSTERN_TOKEN, but not to a gateway other than POSTERN_SERVER", async () => {
  const token = await gw.token("local");
  assert.equal(JSON.parse((await gw.postern(token, ["credential", "--server", gw.url])).stdout).status.token, token);
  const other = await gw.postern(token, ["credential", "--server", "https://127.0.0.1:1"]);
  assert.deepEqual([other.stdout, other.stderr], [
    "",
    "ERROR: Not signed in. Run: postern login https://127.0.0.1:1\n",
  ]);
});
