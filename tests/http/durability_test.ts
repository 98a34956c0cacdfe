import assert from "node:assert/strict";
import { allItems, call, policies, user } from "../support/admin.ts";
import { spawnGateway, startGateway } from "../support/gateway.ts";
import { createSite } from "../support/site.ts";
import { waitFor } from "../support/wait.ts";

const deploy = { audit: { file: "audit.jsonl" }, limits: { api_writes_per_minute: 100_000 } };

/** Sends one request after another, and keeps the answers, until the gateway is gone. */
async function keepSending(answers, send) {
  while (true) {
    const response = await send().catch(() => undefined);
    if (!response) return;
    answers.push(response);
  }
}

Deno.test("After SIGKILL amid uploads and locks, every acknowledged write is there with its event", async () => {
  await using site = await createSite({ policies: policies(), deploy });
  const [uploads, locks] = [[], []];
  // Too random to compress, so that a bundle takes several chunks.
  const padding = () => `# ${crypto.getRandomValues(new Uint8Array(60_000)).toBase64()}\n`;
  for (const round of [1, 2]) {
    await using gw = await spawnGateway({ site });
    const token = await gw.token("root");
    const upload = () => {
      const body = policies({ more: user(crypto.randomUUID(), "developer") }) + padding() + padding();
      return gw.request("POST", "/v1/admin/bundles", { token, body, headers: { "content-type": "application/yaml" } });
    };
    const lock = () =>
      gw.request("POST", "/v1/admin/locks", { token, json: { target: { user: crypto.randomUUID() } } });
    const streams = [keepSending(uploads, upload), keepSending(uploads, upload), keepSending(locks, lock)];
    await waitFor(() => uploads.length >= 4 * round && locks.length >= 20 * round, "writes", 90_000);
    await gw.process.stop("SIGKILL");
    await Promise.all(streams);
  }
  assert.deepEqual(new Set([...uploads, ...locks].map(({ status }) => status)), new Set([201]));

  await using gw = await startGateway({ site });
  const events = await allItems(gw, "root", "/v1/audit?limit=1000");
  const recorded = (name, field) => events.filter(({ event }) => event === name).map((event) => event[field]).sort();
  const storedLocks = (await allItems(gw, "root", "/v1/admin/locks?limit=1000")).map(({ id }) => id).sort();
  assert.deepEqual(locks.filter(({ json }) => !storedLocks.includes(json.id)), []);
  assert.deepEqual(recorded("lock.create", "id"), storedLocks);

  const versions = (await allItems(gw, "root", "/v1/admin/bundles")).reverse();
  assert.deepEqual(versions.map(({ version }) => version), versions.map((_, index) => index + 1));
  for (const { json } of uploads) assert.equal(versions[json.version - 1].digest, json.digest);
  for (const name of ["bundle.upload", "bundle.activate"]) {
    assert.deepEqual(recorded(name, "digest"), versions.map(({ digest }) => digest).sort());
  }
  // Reading a version checks its files against its digest, so a mixture of two would show.
  for (const { version } of versions) {
    assert.equal((await call(gw, "root", `GET /v1/admin/bundles/${version}`)).status, 200);
  }
  assert.equal(gw.context.store.snapshot.bundle.version, versions.length);
});

Deno.test("After SIGTERM amid traffic, no request's event is missing from the store or the file", async () => {
  await using site = await createSite({ policies: policies(), deploy });
  await using first = await spawnGateway({ site });
  const token = await first.token("ana");
  const answers = [];
  let count = 0;
  const streams = ["staging", "staging", "prod"].map((cluster) =>
    keepSending(answers, async () => {
      const path = `/api/v1/namespaces/web/pods/pod-${count++}`;
      return { path, status: (await first.kube(cluster, `GET ${path}`, { token })).status };
    })
  );
  await waitFor(() => answers.length >= 100, "requests", 90_000);
  Deno.kill(first.process.pid, "SIGTERM");
  assert.equal((await first.process.exited).code, 0);
  await Promise.all(streams);

  await using second = await startGateway({ site });
  const stored = await allItems(second, "root", "/v1/audit?event=kube.request&limit=1000");
  const copied = (await Deno.readTextFile(`${site.dir}/audit.jsonl`)).trim().split("\n").map((line) =>
    JSON.parse(line)
  );
  for (const events of [stored, copied]) {
    const codes = new Map(events.map((event) => [event.request_path, event.response_code]));
    assert.deepEqual(answers.filter(({ path, status }) => codes.get(path) !== status), []);
  }
});
