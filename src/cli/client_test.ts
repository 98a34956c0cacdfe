import assert from "node:assert/strict";
import { ApiClient, parseServerUrl } from "./client.ts";

function serve(handler) {
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, handler);
  const api = new ApiClient({ server: `http://127.0.0.1:${server.addr.port}`, token: () => "secret" });
  return { api, [Symbol.asyncDispose]: () => server.shutdown() };
}

Deno.test("list() follows cursors, over empty pages too, and stops at the most that was asked for", async () => {
  const pages = { null: { items: [1, 2], next: "a" }, a: { items: [], next: "b" }, b: { items: [3, 4], next: null } };
  await using server = serve((request) => Response.json(pages[new URL(request.url).searchParams.get("cursor")]));
  assert.deepEqual(await server.api.list("/things"), [1, 2, 3, 4]);
  assert.deepEqual(await server.api.list("/things", {}, 3), [1, 2, 3]);
});

Deno.test("A write that meets a 503 is repeated under the same Idempotency-Key", async () => {
  const keys = [];
  await using server = serve((request) => {
    if (keys.push(request.headers.get("idempotency-key")) === 2) return Response.json({ done: true });
    const error = { code: "unavailable", message: "no store" };
    return Response.json({ error }, { status: 503, headers: { "retry-after": "0" } });
  });
  assert.deepEqual(await server.api.post("/things", {}), { done: true });
  await server.api.post("/things", {}).catch(() => {});
  assert.match(keys[0], /^[\da-f-]{36}$/);
  assert.equal(keys[1], keys[0]);
  assert.notEqual(keys[2], keys[0]);
});

Deno.test("A redirect is not followed, so the token goes nowhere else", async () => {
  let calls = 0;
  await using server = serve(() => (calls++, new Response(null, { status: 307, headers: { location: "/other" } })));
  await assert.rejects(server.api.get("/things"), /answered 307: is it a Postern gateway/);
  assert.equal(calls, 1);
});

Deno.test("events() reads events that are split anywhere, and drops one that is cut short", async () => {
  const text = ": ping\n\nevent: request\r\ndata: é\r\ndata: b\r\n\r\ndata:c\n\ndata: cut";
  const chunks = [...new TextEncoder().encode(text)].map((byte) => Uint8Array.of(byte));
  await using server = serve(() => new Response(ReadableStream.from(chunks)));
  assert.deepEqual(await Array.fromAsync(await server.api.events("/events")), [
    { event: "request", data: "é\nb" },
    { event: "message", data: "c" },
  ]);
});

Deno.test("parseServerUrl() takes URLs as people type them, and refuses the rest", () => {
  assert.equal(parseServerUrl("Gateway.example.com:8443/"), "https://gateway.example.com:8443");
  for (const bad of ["ftp://host", "https://ana:pw@host", ""]) {
    assert.throws(() => parseServerUrl(bad), /Invalid server/);
  }
});
