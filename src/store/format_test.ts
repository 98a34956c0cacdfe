import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { fileURLToPath } from "node:url";
import { allEvents, StoreSite } from "../../tests/support/store.ts";
import { createSigner } from "../identity/signer.ts";
import { restoreStore } from "./backup.ts";
import { readBackupFile } from "./backup_file.ts";
import { KEYS, TRANSIENT } from "./layout.ts";

// Never write this file again: it stands for what users have stored. Its signing keys were made for it alone.
const FORMAT_1 = fileURLToPath(new URL("../../tests/fixtures/store_format_1.jsonl", import.meta.url));

Deno.test("the fixture of format 1 holds every kind of record that a backup keeps", async () => {
  const kinds = new Set(TRANSIENT);
  await readBackupFile(FORMAT_1, ({ key }) => void kinds.add(key[0]));
  const layout = Object.values(KEYS).map((key) => (Array.isArray(key) ? key : key("", ""))[0]);
  assert.deepEqual(kinds, new Set(layout));
});

Deno.test("a store of format 1 opens whole", async () => {
  await using site = new StoreSite();
  const made = Date.parse((await readBackupFile(FORMAT_1)).header.created);
  await restoreStore(site, FORMAT_1);
  const store = await site.open({ background: false });
  const { snapshot, bundles, requests, sessions } = store;

  assert.ok(snapshot.bundle.policy.roles.has("requester") && snapshot.bundle.policy.clusters.has("prod"));
  assert.deepEqual(await bundles.active(), { version: 2, digest: snapshot.bundle.digest, previous: 1 });
  assert.deepEqual((await bundles.list()).items.map(({ source }) => source), ["upload", "folder"]);
  assert.deepEqual((await bundles.files(1)).map(({ path }) => path), ["roles.yaml"]);

  const signer = createSigner({ site: "main", keys: () => snapshot.signingKeys });
  assert.equal((await signer.localToken({ user: "ana", ttl: 60_000 })).token.split(".").length, 3);

  assert.equal(snapshot.findLock({ user: "zoë" }, Infinity).message, "Laptop lost");
  const timed = (now) => snapshot.findLock({ roles: ["viewer"], cluster: "prod" }, now)?.author;
  assert.deepEqual([timed(made), timed(made + 3600_000)], ["root", undefined]);

  const { items } = await requests.list();
  assert.deepEqual(items.map(({ user, state }) => `${user} ${state}`), ["cy PENDING", "ben REVOKED", "ana APPROVED"]);
  assert.deepEqual((await requests.list({ user: "ana", state: "OPEN" })).items, [items[2]]);
  assert.deepEqual([items[2].reviews[0].reason, items[2].annotations], ["Paged", [["team", ["payments"]]]]);
  assert.deepEqual(snapshot.activeGrantsOf("ana", made).map(({ id, roles }) => [id, roles]), [[items[2].id, [
    "viewer",
  ]]]);
  assert.equal((await requests.due(made + 30 * 24 * 3600_000)).length, 2);
  const notices = await store.outbox.claim(made, 1000);
  assert.deepEqual(notices.map(({ integration, payload }) => [integration, payload.request.user]), [["ops", "cy"]]);

  const [[live], [ended]] = [(await sessions.list({ live: true })).items, (await sessions.list({ live: false })).items];
  assert.deepEqual([live.kind, ended.command, ended.endReason], ["portforward", ["sh"], "the command exited"]);
  const recording = Buffer.concat(await Array.fromAsync(sessions.readRecording(ended.id))).toString();
  assert.equal(recording, '{"version":2,"width":80,"height":24}\n[0.5,"o","héllo\\r\\n"]\n');

  assert.equal((await allEvents(store, { until: made })).length, 17);
  assert.equal((await allEvents(store, { event: "kube.request" }))[0].request_path, "/api/v1/pods");
});
