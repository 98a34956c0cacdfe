import assert from "node:assert/strict";
import { decodeJwt } from "jose";
import { allItems, call, podsStatus, policies, role, user } from "../support/admin.ts";
import { sharedGateway } from "../support/gateway.ts";
import { waitFor } from "../support/wait.ts";

const rules = (resource, verbs, where) => ({ rules: [{ resources: [resource], verbs, where }] });
const more = role("asker", { allow: { request: { roles: ["editor"] } } }) + user("asker", "asker") +
  role("approver", { allow: rules("access_request", ["update"]) }) + user("approver", "approver") +
  role("own-locks", { allow: rules("lock", ["*"], "equals(lock.author, user.metadata.name)") }) +
  user("lead", "own-locks");
const gw = sharedGateway({ policies: policies({ env: "*", more }) });

const lock = (json, { as = "root", query = "", headers } = {}) =>
  call(gw, as, `POST /v1/admin/locks${query}`, { json, headers });
const unlock = (id, as = "root") => call(gw, as, `DELETE /v1/admin/locks/${id}`);
const locks = (as = "root") => allItems(gw, as, "/v1/admin/locks?limit=2");

Deno.test.afterEach(async () => {
  for (const { id } of await locks("editor")) await unlock(id, "editor");
});

Deno.test("A lock refuses with its message from the moment that it is answered until it is removed", async () => {
  const { status, json } = await lock({ target: { user: "ana" }, message: "Laptop lost" });
  assert.equal(status, 201);
  assert.partialDeepStrictEqual(json, {
    target: { user: "ana" },
    message: "Laptop lost",
    author: "root",
    expires: null,
  });
  for (
    const response of [
      await gw.kube("staging", "GET /version", { token: await gw.token("ana") }),
      await call(gw, "ana", "GET /v1/whoami"),
    ]
  ) {
    assert.equal(response.status, 403);
    assert.match(response.text, /Laptop lost/);
  }
  assert.equal(await podsStatus(gw, "ben"), 200);
  assert.deepEqual((await locks()).map(({ id }) => id), [json.id]);

  assert.equal((await unlock(json.id)).status, 204);
  assert.equal(await podsStatus(gw, "ana"), 200);
  assert.equal((await unlock(json.id)).status, 404);
  const events = (await call(gw, "root", "GET /v1/audit?user=root")).json.items;
  assert.deepEqual(events.map(({ event, id }) => [event, id]), [["lock.delete", json.id], ["lock.create", json.id]]);
});

Deno.test("Each kind of target holds for those it names, and several hold only together", async () => {
  const token = await gw.token("ana");
  for (
    const [target, expected] of [
      [{ role: "developer" }, [403, 403, 403]],
      [{ kube_cluster: "prod" }, [200, 403, 403]],
      [{ token_id: decodeJwt(token).jti }, [403, 200, 200]],
      [{ user: "ana", kube_cluster: "prod" }, [200, 403, 200]],
    ]
  ) {
    const { id } = (await lock({ target })).json;
    const withToken = (await gw.kube("staging", "GET /api/v1/namespaces/web/pods", { token })).status;
    assert.deepEqual([withToken, await podsStatus(gw, "ana", "prod"), await podsStatus(gw, "ben", "prod")], expected);
    await unlock(id);
  }
});

Deno.test("A lock with a ttl ends by itself", async () => {
  const { created, expires } = (await lock({ target: { user: "ben" }, ttl: "90m" })).json;
  assert.equal(Math.round((Date.parse(expires) - Date.parse(created)) / 60_000), 90);
  await lock({ target: { user: "ana" }, ttl: "300ms" });
  await waitFor(async () => await podsStatus(gw, "ana") === 200);
  assert.deepEqual((await locks()).map(({ target }) => target.user), ["ben"]);
});

Deno.test("A malformed lock is refused by its field, and a name that nothing has is warned of", async () => {
  for (
    const [body, message] of [
      [{}, /target/],
      [{ target: {} }, /expected one of/],
      [{ target: { user: "" } }, /target.user/],
      [{ target: { user: "ana", cluster: "prod" } }, /cluster/],
      [{ target: { user: "ana" }, ttl: "soon" }, /ttl/],
      [{ target: { user: "ana" }, ttl: "0s" }, /ttl/],
      [{ target: { user: "ana" }, message: "x".repeat(5000) }, /message/],
    ]
  ) {
    const { status, json } = await lock(body);
    assert.equal(status, 400);
    assert.match(json.error.message, message);
  }
  assert.deepEqual(await locks(), []);
  assert.match((await lock({ target: { role: "develper" } })).json.warnings[0], /no role "develper"/);
});

Deno.test("A repeat under the same Idempotency-Key makes no second lock", async () => {
  const repeat = () => lock({ target: { user: "ana" }, ttl: "1h" }, { headers: { "idempotency-key": "k" } });
  assert.deepEqual((await repeat()).json, (await repeat()).json);
  assert.equal((await locks()).length, 1);
  const longer = await lock({ target: { user: "ana" }, ttl: "2h" }, { headers: { "idempotency-key": "k" } });
  assert.deepEqual([longer.status, longer.json.error?.code], [409, "idempotency_key_reused"]);
});

Deno.test("Nobody locks themselves without force, and a forced lock cannot be removed by them", async () => {
  for (const target of [{ user: "root" }, { role: "auditor" }]) {
    const { status, json } = await lock({ target });
    assert.deepEqual([status, json.error.code], [409, "lock_out"]);
  }
  assert.equal((await lock({ target: { user: "root", kube_cluster: "prod" } })).status, 201);
  const { id } = (await lock({ target: { user: "root" } }, { query: "?force=true" })).json;
  assert.equal((await unlock(id)).status, 403);
});

Deno.test("Locks need rules, and a where is decided lock by lock", async () => {
  const { id } = (await lock({ target: { user: "x" } })).json;
  const refused = [await lock({ target: { user: "x" } }, { as: "ana" }), await call(gw, "ana", "GET /v1/admin/locks")];
  assert.deepEqual([...refused, await unlock(id, "ana"), await unlock("none", "ana")].map(({ status }) => status), [
    403,
    403,
    403,
    403,
  ]);

  const own = (await lock({ target: { user: "y" } }, { as: "lead" })).json;
  assert.deepEqual((await locks("lead")).map(({ id }) => id), [own.id]);
  assert.equal((await call(gw, "lead", "GET /v1/admin/locks?limit=1")).json.next, null);
  assert.deepEqual([(await unlock(id, "lead")).status, (await unlock(own.id, "lead")).status], [403, 204]);
});

Deno.test("A grant gives rights over locks only while it is not locked itself", async () => {
  const request = (await call(gw, "asker", "POST /v1/requests", { json: { roles: ["editor"] } })).json;
  await call(gw, "approver", `POST /v1/requests/${request.id}/resolve`, { json: { state: "APPROVED" } });
  assert.deepEqual(await locks("asker"), []);
  for (const target of [{ access_request: request.id }, { role: "editor", user: "asker" }]) {
    assert.equal((await lock({ target }, { as: "asker" })).status, 409);
    const { id } = (await lock({ target })).json;
    assert.equal((await unlock(id, "asker")).status, 403);
    assert.equal((await call(gw, "asker", "GET /v1/admin/bundles")).status, 403);
    await unlock(id);
  }
});
