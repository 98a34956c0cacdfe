import assert from "node:assert/strict";
import { allItems, call, policies, role, user } from "../support/admin.ts";
import { sharedGateway } from "../support/gateway.ts";

const took = (resource) => `contains(${resource}.participants, user.metadata.name)`;
const rules = (resource, where) => ({ rules: [{ resources: [resource], verbs: ["list", "read"], where }] });
const more = role("own-ended", { allow: rules("session", took("session")) }) +
  role("own-live", { deny: rules("ssh_session", `!${took("ssh_session")}`) }) +
  user("cleo", "developer", "own-ended", "own-live");
const gw = sharedGateway({ policies: policies({ more }) });

const CAST =
  '{"version":2,"width":80,"height":24}\n[0.1,"o","\\u001b[1mhello\\u001b]52;c;cm0=\\u0007"]\n[9,"o"," world\\n"]\n';
const ids = {};
const nameOf = ({ id }) => Object.keys(ids).find((name) => ids[name] === id);
const listed = async (name, query = "") =>
  (await allItems(gw, name, `/v1/sessions?limit=2&${query}`)).map(nameOf).sort();
const statusOf = async (name, path) => (await call(gw, name, `GET /v1/sessions/${path}`)).status;

Deno.test.beforeAll(async () => {
  for (
    const name of ["ana staging live", "ana staging ended", "ben prod live", "cleo staging live", "cleo prod ended"]
  ) {
    const [user, cluster, state] = name.split(" ");
    const place = { cluster, namespace: "web", pod: "web-0", command: ["sh", "-c", "echo \x1b[2J"] };
    const session = gw.context.store.sessions.start({ kind: "exec", user, ...place, recorded: user !== "ben" });
    if (user !== "ben") await session.append(CAST);
    if (state === "ended") session.end("the command ended");
    await session.stored();
    ids[name] = session.id;
  }
});

Deno.test("Live sessions show on clusters that the caller reaches, and ended ones only by a rule", async () => {
  assert.deepEqual(await listed("root"), Object.keys(ids).sort());
  assert.deepEqual(await listed("ben"), ["ana staging live", "cleo staging live"]);
  assert.deepEqual(await listed("editor"), []);
  assert.deepEqual(await listed("cleo"), ["cleo prod ended", "cleo staging live"]);
});

Deno.test("A session can be read exactly when it is listed, and a hidden one looks like none", async () => {
  for (const name of ["root", "ben", "editor", "cleo"]) {
    const visible = await listed(name);
    for (const [session, id] of Object.entries(ids)) {
      assert.equal(await statusOf(name, id), visible.includes(session) ? 200 : 404, `${name} reads ${session}`);
    }
  }
  assert.equal(await statusOf("root", "none"), 404);
});

Deno.test("Sessions are filtered by state, user and cluster", async () => {
  assert.deepEqual(await listed("root", "live=false"), ["ana staging ended", "cleo prod ended"]);
  assert.deepEqual(await listed("root", "live=true&cluster=staging&user=ana"), ["ana staging live"]);
});

Deno.test("A recording needs read on session: seeing that a session is live is not enough", async () => {
  const recording = await call(gw, "cleo", `GET /v1/sessions/${ids["cleo prod ended"]}/recording`);
  assert.deepEqual([recording.headers["content-type"], recording.text], ["application/x-asciicast", CAST]);
  assert.equal(await statusOf("ben", `${ids["ana staging live"]}/recording`), 403);
  assert.equal(await statusOf("cleo", `${ids["ana staging ended"]}/recording`), 404);
  assert.match((await call(gw, "root", `GET /v1/sessions/${ids["ben prod live"]}/recording`)).text, /not_recorded/);
});

Deno.test("postern sessions lists, shows and plays, and nothing recorded can do more than draw", async () => {
  const [token, id] = [await gw.token("root"), ids["ana staging ended"]];
  const run = async (...args) => (await gw.postern(token, ["sessions", ...args])).stdout;
  const listing = await run("--user", "ana");
  assert.match(listing, new RegExp(`${id} .* ana +exec +staging/web/web-0 +yes +sh -c "echo \\\\u001b\\[2J"`));
  assert.match(await run("show", id), /Why it ended: +the command ended/);
  assert.equal(await run("play", id), "\x1b[1mhello world\n");
  assert.equal(await run("play", "--raw", id), CAST);
});
