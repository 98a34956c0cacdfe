import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { anyCutting, anyDamage, cut } from "../../tests/support/chunks.ts";
import { createWatchFilter, FilterError } from "./watch_filter.ts";

const keeps = (_namespace, name) => name.startsWith("web");
const pod = (name) => ({ kind: "Pod", metadata: { name, namespace: "shop" } });
const event = (object, type = "ADDED") => ({ type, object });
const lines = (...events) => events.map((one) => JSON.stringify(one) + "\n").join("");
const COLUMNS = [{ name: "Name", type: "string" }];

function table(names, columnDefinitions = null, withObjects = true) {
  const rows = names.map((name) => withObjects ? { cells: [name], object: pod(name) } : { cells: [name] });
  return { kind: "Table", apiVersion: "meta.k8s.io/v1", metadata: { resourceVersion: "1" }, columnDefinitions, rows };
}

function run(input, { sizes = [Infinity], dropObjects = false } = {}) {
  const filter = createWatchFilter({ keeps, dropObjects });
  const output = [];
  for (const chunk of cut(input, sizes)) output.push(...filter.push(chunk));
  return Buffer.concat([...output, ...filter.end()]).toString();
}

Deno.test("createWatchFilter() drops every kind of change to a hidden object", () => {
  for (const type of ["ADDED", "MODIFIED", "DELETED"]) {
    assert.equal(run(lines(event(pod("db"), type), event(pod("web"), type))), lines(event(pod("web"), type)));
  }
});

Deno.test("createWatchFilter() passes a nameless BOOKMARK, an ERROR and a Status", () => {
  const status = { kind: "Status", status: "Failure", code: 410 };
  const stream = lines(
    event({ kind: "Pod", metadata: { resourceVersion: "9" } }, "BOOKMARK"),
    event(table([""]), "BOOKMARK"),
    event(status, "ERROR"),
    status,
  );
  assert.equal(run(stream), stream);
});

Deno.test("createWatchFilter() gives an event with its last byte, even when it is cut inside a character", () => {
  const filter = createWatchFilter({ keeps });
  const text = JSON.stringify(event(pod("web-€")));
  const bytes = Buffer.from(text);
  const inside = bytes.indexOf("€") + 1;
  assert.deepEqual(filter.push(bytes.subarray(0, inside)), []);
  assert.equal(Buffer.concat(filter.push(bytes.subarray(inside))).toString(), text + "\n");
});

Deno.test("createWatchFilter() moves the columns of a hidden first Table to the next one sent, once", () => {
  const stream = lines(event(table(["db"], COLUMNS)), ...["db", "web-1", "web-2"].map((name) => event(table([name]))));
  assert.equal(run(stream, { sizes: [200] }), lines(event(table(["web-1"], COLUMNS)), event(table(["web-2"]))));
});

Deno.test("createWatchFilter() takes a custom resource of kind Table for an object", () => {
  const custom = (name) => ({ kind: "Table", apiVersion: "db.example.com/v1", metadata: { name }, rows: [] });
  assert.equal(run(lines(event(custom("db")), event(custom("web")))), lines(event(custom("web"))));
});

Deno.test("createWatchFilter() refuses events that it cannot filter", () => {
  const refusals = [
    ["plain text\n", /not a JSON object/],
    [lines(pod("db")), /field that no event has/],
    [lines({ ...event(pod("web")), previous: pod("db") }), /field that no event has/],
    [lines({ kind: "Status", items: [pod("db")] }), /field that no status has/],
    [lines(event(pod("web"), "SYNC")), /unknown type/],
    [lines({ type: "ADDED" }), /no object/],
    [lines(event({ kind: "Pod", metadata: {} })), /no name/],
    [lines(event(table(["web"], null, false))), /row has no object/],
    [lines(event({ ...table(["web"]), items: [] })), /field that no table has/],
    ['{"type":"BOOKMARK","type":"ADDED","object":{}}', /repeats a key/],
    ['{"type":"ADDED","object":{', /ends within an event/],
  ];
  for (const [stream, cause] of refusals) assert.throws(() => run(stream), cause, stream);
});

Deno.test("createWatchFilter() hands over the good events that came before a fault, and nothing after it", () => {
  const filter = createWatchFilter({ keeps });
  const good = lines(event(pod("web")));
  assert.throws(
    () => filter.push(Buffer.from(good + "oops" + good)),
    (error) => Buffer.concat(error.output).toString() === good,
  );
  assert.throws(() => filter.push(Buffer.from(good)), /earlier part/);
});

Deno.test("filterEvent() filters a message that holds exactly one event", () => {
  const filterEvent = (text) => createWatchFilter({ keeps }).filterEvent(Buffer.from(text));
  const kept = lines(event(pod("web")));
  const hidden = lines(event(pod("db")));
  assert.equal(Buffer.from(filterEvent(kept)).toString(), kept);
  assert.equal(filterEvent(hidden), undefined);
  for (const message of [kept + hidden, kept.slice(0, 20), ""]) assert.throws(() => filterEvent(message), FilterError);
});

Deno.test("createWatchFilter() equals parse, filter and print, however the input is cut or indented", async () => {
  const anyName = fc.tuple(fc.constantFrom("web", "db"), fc.string({ unit: fc.constantFrom(...'a"\\{}\n€😀') }))
    .map((parts) => parts.join(""));
  const anyEvents = fc.array(fc.array(anyName, { minLength: 1, maxLength: 3 }), { maxLength: 6 });
  await fc.assert(
    fc.property(anyEvents, fc.boolean(), fc.boolean(), fc.nat(2), anyCutting, (events, tables, drop, indent, sizes) => {
      const objectOf = (withObjects) => (names, index) =>
        event(tables ? table(names, index === 0 ? COLUMNS : null, withObjects) : pod(names[0]));
      const input = events.map(objectOf(true)).map((one) => JSON.stringify(one, null, indent) + "\n").join("");
      const visible = events.map((names) => names.slice(0, tables ? 3 : 1).filter((name) => keeps("", name)));
      const expected = lines(...visible.filter((names) => names.length > 0).map(objectOf(!drop)));
      const output = run(input, { sizes, dropObjects: drop });
      const withoutSpace = (text) => text.replace(/\s/g, "");
      assert.equal(indent ? withoutSpace(output) : output, indent ? withoutSpace(expected) : expected);
    }),
    { seed: 4, numRuns: 400 },
  );
});

Deno.test("createWatchFilter() lets no hidden object out of a damaged stream", async () => {
  const stream = lines(event(pod("web")), event({ ...pod("db"), data: "classified" }), event(table(["classified"])));
  await fc.assert(
    fc.property(anyDamage(stream), anyCutting, (input, sizes) => {
      const filter = createWatchFilter({ keeps });
      try {
        for (const chunk of cut(input, sizes)) {
          assert.doesNotMatch(Buffer.concat(filter.push(chunk)).toString(), /classified/);
        }
      } catch (error) {
        if (!(error instanceof FilterError)) throw error;
        assert.doesNotMatch(Buffer.concat(error.output) + error.message, /classified/);
      }
    }),
    { seed: 4, numRuns: 3000 },
  );
});

Deno.test("createWatchFilter() refuses a Table whose broken metadata takes in its rows", () => {
  const damaged = lines(event(table(["classified"])))
    .replace('"resourceVersion"', 'resourceVersion"').replace('"name":"classified"', '"name":"classified');
  assert.throws(() => createWatchFilter({ keeps }).push(Buffer.from(damaged)), { name: "FilterError", output: [] });
});
