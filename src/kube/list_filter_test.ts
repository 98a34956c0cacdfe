import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { anyCutting, anyDamage, cut } from "../../tests/support/chunks.ts";
import { MAX_DEPTH, MAX_ITEM_BYTES } from "./json_scanner.ts";
import { createListFilter, FilterError } from "./list_filter.ts";

const keeps = (namespace, name) => namespace !== "hidden" && !name.startsWith("hidden");
const item = (name, namespace = "shop") => ({ metadata: { name, namespace } });

/** What came out, also when the filter gave up. */
function run(input, { sizes = [Infinity], ...options } = {}) {
  const filter = createListFilter({ keeps, ...options });
  const output = [];
  try {
    for (const chunk of cut(input, sizes)) output.push(...filter.push(chunk));
    output.push(...filter.end());
    return { text: Buffer.concat(output).toString() };
  } catch (error) {
    if (!(error instanceof FilterError)) throw error;
    return { text: Buffer.concat(output).toString(), error: error.message };
  }
}

function parseFilterPrint(text, dropObjects = false) {
  const list = JSON.parse(text);
  const visible = ({ metadata }) => keeps(metadata.namespace ?? "", metadata.name);
  delete list.metadata?.remainingItemCount;
  list.items &&= list.items.filter(visible);
  list.rows &&= list.rows.filter((row) => visible(row.object));
  if (dropObjects) list.rows?.forEach((row) => delete row.object);
  return list;
}

Deno.test("createListFilter() keeps the bytes of kept items, so 64-bit numbers survive", () => {
  const kept = '{ "spec": {"n": 9223372036854775807, "f": 1.0, "s": "\\u003c"}, "metadata": {"name": "web"} }';
  const { text } = run(`{"kind":"PodList","items":[${JSON.stringify(item("hidden"))},${kept}]}`);
  assert.equal(text, `{"kind":"PodList","items":[${kept}]}\n`);
});

Deno.test("createListFilter() keeps a page's continue token and removes the count of what remains", () => {
  const metadata = { resourceVersion: "7", continue: "abc", remainingItemCount: 12 };
  assert.equal(
    run(JSON.stringify({ kind: "PodList", metadata, items: [item("hidden")] })).text,
    '{"kind":"PodList","metadata":{"resourceVersion":"7","continue":"abc"},"items":[]}\n',
  );
});

Deno.test("createListFilter() passes a Status, null items and a list without items", () => {
  for (
    const reply of [
      '{"kind":"Status","apiVersion":"v1","metadata":{},"status":"Success","details":{"name":"x"},"code":200}',
      '{"kind":"PodList","metadata":{},"items":null}',
      '{"kind":"Table","columnDefinitions":null,"rows":null}',
      '{"kind":"PodList"}',
    ]
  ) assert.deepEqual(run(reply), { text: reply + "\n" });
});

Deno.test("createListFilter() reads escapes in keys and names, and only an item's own metadata", () => {
  const items = [
    '{"met\\u0061data":{"n\\u0061me":"\\u0068idden-1"}}',
    '{"spec":{"metadata":{"name":"web"}},"metadata":{"labels":{"name":"web"},"name":"hidden-2"}}',
    '{"Metadata":{"name":"web"},"metadata":{"Name":"web","name":"x","namespace":"hidden"}}',
    '{"metadata":{"name":"caf\\u00e9\\\\","namespace":null}}',
  ];
  const asked = [];
  run(`{"kind":"PodList","\\u0069tems":[${items}]}`, { keeps: (...question) => asked.push(question) < 0 });
  assert.deepEqual(asked, [["", "hidden-1"], ["", "hidden-2"], ["hidden", "x"], ["", "café\\"]]);
});

Deno.test("createListFilter() sends an item on before the list has ended", () => {
  const filter = createListFilter({ keeps });
  const start = '{"kind":"PodList","items":[{"metadata":{"name":"web"}}';
  assert.equal(Buffer.concat(filter.push(Buffer.from(start))).toString(), start);
});

Deno.test("createListFilter() refuses what it cannot filter before it has sent a byte", () => {
  const listOf = (items) => `{"kind":"PodList","items":[${items}]}`;
  const refusals = [
    ["", /ends early/],
    ["<html>", /not a JSON object/],
    ["[]", /not a JSON object/],
    ["{}", /not a list/],
    ['{"kind":"Secret","data":{}}', /not a list/],
    ['{"apiVersion":"v1","data":{"key":"value"},"kind":"SecretList"}', /not a list/],
    ['{"metadata":{"name":"hidden"},"items":[{"metadata":{"name":"web"}}],"kind":"Basket"}', /not a list/],
    ['{"items":[]}', /not a list/],
    ['{"kind":"PodList","Items":[]}', /field that no list has/],
    ['{"kind":"Status","items":[]}', /field that no status has/],
    ['{"kind":"Table","items":[]}', /field that no table has/],
    ['{"kind":"PodList","items":{"a":{}}}', /items are not an array/],
    ['{"kind":"PodList","items":[],"\\u0069tems":[]}', /repeats a key/],
    ['{"kind":"PodList","items":[],}', /not valid JSON/],
    ['{"kind":"PodList","items":[]}{}', /more follows/],
    ['{"kind":"Table","rows":[{"cells":["hidden"],"object":null}]}', /row has no object/],
    [listOf("null"), /item is not an object/],
    [listOf("{}"), /no name/],
    [listOf('{"metadata":{"name":""}}'), /no name/],
    [listOf('{"metadata":{"name":7}}'), /name is not a string/],
    [listOf('{"metadata":{"name":"a","namespace":[]}}'), /namespace is not a string/],
    [listOf('{"metadata":{"name":"web","name":"hidden"}}'), /repeats a key/],
    [listOf('{"metadata":{"name":"web"},"metadata":{"name":"hidden"}}'), /repeats a key/],
    [listOf('{"metadata":{"name":"web"},"spec":[}}'), /brackets do not match/],
    [listOf('{"metadata":{"name":"hidden"}},'), /not valid JSON/],
    [Buffer.from(listOf('{"metadata":{"name":"\xff"}}'), "latin1"), /not valid JSON/],
  ];
  for (const [reply, cause] of refusals) {
    const { text, error } = run(reply, { sizes: [1] });
    assert.match(error ?? "accepted", cause, String(reply));
    assert.equal(text, "", String(reply));
  }
});

Deno.test("createListFilter() never lets a list that was cut short look whole", () => {
  const whole = JSON.stringify({ kind: "PodList", items: [item("a"), item("b")] });
  for (let length = 0; length < whole.length; length++) {
    const { text, error } = run(whole.slice(0, length));
    assert.match(error, /ends early/);
    assert.throws(() => JSON.parse(text));
  }
});

Deno.test("createListFilter() gives nothing more after a fault", () => {
  const filter = createListFilter({ keeps });
  assert.throws(() => filter.push(Buffer.from('{"kind":"PodList","items":[{}')), /no name/);
  assert.throws(() => filter.push(Buffer.from("]}")), /earlier part/);
  assert.throws(() => filter.end(), /earlier part/);
});

Deno.test("createListFilter() limits the size and depth of one item", () => {
  const withSpec = (spec) => `{"kind":"PodList","items":[{"metadata":{"name":"web"},"spec":${spec}}]}`;
  const nested = (depth) => withSpec("[".repeat(depth) + "]".repeat(depth));
  assert.equal(run(nested(MAX_DEPTH - 1)).error, undefined);
  assert.match(run(nested(MAX_DEPTH)).error, /nested more than/);
  assert.match(run(withSpec(`"${"x".repeat(MAX_ITEM_BYTES)}"`), { sizes: [65536] }).error, /larger than 32 MiB/);
});

const shuffled = (object) =>
  object.chain((value) => {
    const entries = Object.entries(value);
    return fc.shuffledSubarray(entries, { minLength: entries.length }).map(Object.fromEntries);
  });
const awkward = fc.string({ unit: fc.constantFrom(...'a"\\{}[],:\n é€😀'), maxLength: 6 });
const anyName = fc.tuple(fc.constantFrom("web", "hidden"), awkward).map((parts) => parts.join(""));
const anyJson = fc.oneof(awkward, fc.jsonValue({ maxDepth: 4, stringUnit: "grapheme" }));
const anyItem = shuffled(fc.record({
  metadata: shuffled(fc.record(
    { name: anyName, namespace: fc.constantFrom("shop", "hidden"), labels: anyJson },
    { requiredKeys: ["name"] },
  )),
  spec: anyJson,
  items: fc.constant([item("hidden")]),
}, { requiredKeys: ["metadata"] }));
const anyList = shuffled(fc.oneof(
  fc.record({
    kind: fc.constantFrom("PodList", "PartialObjectMetadataList", "List"),
    metadata: fc.record({ continue: awkward, remainingItemCount: fc.nat() }, { requiredKeys: [] }),
    items: fc.array(anyItem, { maxLength: 5 }),
  }),
  fc.record({
    kind: fc.constant("Table"),
    columnDefinitions: fc.array(anyJson, { maxLength: 2 }),
    rows: fc.array(shuffled(fc.record({ cells: fc.array(anyJson, { maxLength: 2 }), object: anyItem }))),
  }),
));

Deno.test("createListFilter() equals parse, filter and print, however the input is cut", async () => {
  const indents = fc.constantFrom("", "  ", "\t\r");
  await fc.assert(
    fc.property(anyList, indents, anyCutting, fc.boolean(), (list, indent, sizes, dropObjects) => {
      const input = JSON.stringify(list, null, indent);
      const { text, error } = run(input, { sizes, dropObjects });
      const expected = parseFilterPrint(input, dropObjects);
      assert.equal(error, undefined);
      assert.deepEqual(JSON.parse(text), expected);
      if (indent === "") assert.equal(text, JSON.stringify(expected) + "\n");
    }),
    { seed: 4, numRuns: 400 },
  );
});

Deno.test("createListFilter() refuses damaged input or filters it as a JSON parser reads it", async () => {
  const items = [item("web"), { ...item("hidden", "hidden"), data: "classified" }, { ...item("db"), spec: [{}, "]"] }];
  const onlyKnown = (_namespace, name) => name === "web" || name === "db";
  let accepted = 0;
  await fc.assert(
    fc.property(anyDamage(JSON.stringify({ kind: "PodList", items })), anyCutting, (input, sizes) => {
      const { text, error } = run(input, { sizes, keeps: onlyKnown });
      assert.doesNotMatch(text, /classified/);
      let parsed;
      try {
        parsed = JSON.parse(Buffer.from(input).toString());
      } catch {
        return;
      }
      if (error) return;
      accepted++;
      assert.deepEqual(JSON.parse(text).items, parsed.items.filter(({ metadata }) => onlyKnown("", metadata.name)));
    }),
    { seed: 4, numRuns: 3000 },
  );
  assert.ok(accepted > 100, `only ${accepted} damaged lists were still lists`);
});
