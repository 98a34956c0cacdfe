import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { stringify } from "yaml";
import { anyDamage } from "../../tests/support/chunks.ts";
import { envelope, field, PROTOBUF, varint } from "../../tests/support/protobuf.ts";
import { BodyError, MAX_BODY_BYTES, readObjectName } from "./body_name.ts";

const JSON_TYPE = "application/json";
const YAML = "application/yaml";
const read = (type, body) => readObjectName(type, Buffer.from(body));
const configMap = (metadata, ...more) => envelope("ConfigMap", [field(1, ...metadata)], ...more);

function assertRefused(type, refusals) {
  for (const [body, message] of refusals) {
    assert.throws(() => read(type, body), { name: "BodyError", code: 400, message }, String(body).slice(0, 80));
  }
}

Deno.test("readObjectName() chooses the format by the content type, and JSON without one", () => {
  for (const type of [undefined, "", "Application/JSON ; charset=utf-8"]) {
    assert.equal(read(type, '{"metadata":{"name":"web"}}').name, "web");
  }
  assertRefused(JSON_TYPE, [["metadata: {name: web}", /not valid JSON/], ["", /is empty/]]);
  assertRefused("application/cbor", [["x", /its type is "application\/cbor"/]]);
  assertRefused("application/json, application/yaml", [["{}", /its type is/]]);
});

Deno.test("readObjectName() gives empty names for what is absent or null", () => {
  const bodies = [
    [JSON_TYPE, '{"spec":{"metadata":{"name":"inner"}}}'],
    [JSON_TYPE, '{"metadata":{"name":null}}'],
    [YAML, "metadata:\n"],
    [YAML, "metadata: {name: ~}"],
    [PROTOBUF, envelope("ConfigMap", [])],
  ];
  for (const [type, body] of bodies) assert.deepEqual(read(type, body), { name: "", generateName: "", namespace: "" });
});

Deno.test("readObjectName() reads escapes in JSON, and refuses JSON that could be read in two ways", () => {
  assert.equal(read(JSON_TYPE, '{"a":"\\":","met\\u0061data":{"name":"\\u0077eb"},"b":{"a":1}}').name, "web");
  assertRefused(JSON_TYPE, [
    ['{"metadata":{"name":"web","n\\u0061me":"db"}}', /repeats the key "name"/],
    ['{"metadata":{"name":"db"},"metadata":{}}', /repeats the key "metadata"/],
    ['{"data":[{"a":1,"a":2}]}', /repeats the key "a"/],
    ['{"metadata":{"name":"web","Name":"db"}}', /"Name" must be written "name"/],
    ['{"METADATA":{"name":"db"}}', /must be written "metadata"/],
    ['{"metadata":{"nameſpace":"db"}}', /must be written "namespace"/],
    ['{"metadata":{"name":"\\ud800"}}', /not valid Unicode/],
    ['{"metadata":{"name":7}}', /"name" is not a string/],
    ['{"metadata":[]}', /"metadata" is not an object/],
    ['{"metadata":{"name":"web"}}{"metadata":{"name":"db"}}', /not valid JSON/],
    ["[]", /not an object/],
    ["\ufeff{}", /byte order mark/],
    [Buffer.from("\ufeff{}", "utf16le"), /not UTF-8/],
    ["[".repeat(20_000), /nested more than/],
  ]);
});

Deno.test("readObjectName() reads YAML as people save it", () => {
  const bodies = [
    "\ufeff# a comment\r\n---\r\nmetadata:\r\n  name: web\r\n---\r\n",
    "metadata:\n  name: web\n  link: https://example.com/?a=b\nargs: ['?', 'a:b', c:d]",
    'metadata: {"n\\x61me": "\\u0077eb"}',
    "metadata:\n  name: >-\n    web\n  labels: &labels {app: web}\nspec:\n  selector: {<<: *labels}",
  ];
  for (const body of bodies) assert.equal(read(YAML, body).name, "web", body);
});

Deno.test("readObjectName() refuses YAML that could be read in two ways", () => {
  assertRefused(YAML, [
    ["metadata: {name: web, 'name': db}", /repeats the key "name"/],
    ["metadata: {name: web, <<: {name: db}}", /merge key/],
    ["<<: {metadata: {name: db}}", /merge key/],
    ["a: &key name\nmetadata: {*key : db}", /alias/],
    ["a: &value db\nmetadata: {name: *value}", /not be an alias/],
    ["a: &value {name: db}\nmetadata: *value", /not be an alias/],
    ["metadata: {name: !!binary ZGI=}", /YAML tags/],
    ["metadata: {!!binary bmFtZQ==: db}", /YAML tags/],
    ["metadata: {?name: db}", /must be quoted/],
    ["metadata: {name: web, a: [:'b]}", /must be quoted/],
    ["metadata: {&a:name : db}", /anchor may hold only/],
    ["metadata: {name: web}\n---\nmetadata: {name: db}", /several YAML documents/],
    ["metadata:\n  name: web #\u2028  name: db", /line ends/],
    ["metadata:\n  name: web #\r  name: db", /line ends/],
    ["metadata: {name: 12}", /not a string/],
    ["kind: Pod\nmetadata: {name: web", /not valid YAML at line 2/],
    ["# nothing", /is empty/],
    ["[".repeat(20_000), /nested too deeply|not valid YAML/],
  ]);
});

Deno.test("readObjectName() skips unknown protobuf fields, and refuses a message that could be read in two ways", () => {
  const web = field(1, "web");
  const others = [Uint8Array.of(0x38, 0xff, 0x01), Uint8Array.of(0x7d, 1, 2, 3, 4), field(11, field(1, "db"))];
  assert.equal(read(PROTOBUF, configMap([...others, web], field(3), field(4))).name, "web");
  assertRefused(PROTOBUF, [
    [configMap([web, field(1, "db")]), /repeats the field "name"/],
    [envelope("ConfigMap", [field(1, web), field(1)]), /repeats the field "metadata"/],
    [configMap([web], field(2)), /repeats the field "raw"/],
    [configMap([web], field(3, "gzip")), /names an encoding/],
    [configMap([web], field(4, JSON_TYPE)), /another content type/],
    [configMap([web, field(2 ** 32 + 1, "db")]), /not valid protobuf/],
    [configMap([Uint8Array.of(0x7b), web, Uint8Array.of(0x7c)]), /not valid protobuf/],
    [configMap([varint(8), varint(1)]), /wrong protobuf type/],
    [configMap([field(1, Uint8Array.of(0xff))]), /not UTF-8/],
    [configMap([web]).subarray(0, -1), /not valid protobuf/],
    ["k8s\0", /holds no object/],
    ["{}", /must begin with/],
  ]);
});

Deno.test("readObjectName() answers 413 past its limits", () => {
  assert.equal(read(JSON_TYPE, '{"metadata":{"name":"web"}}'.padEnd(MAX_BODY_BYTES)).name, "web");
  assert.throws(() => read(JSON_TYPE, "{}".padEnd(MAX_BODY_BYTES + 1)), { code: 413, message: /3 MiB/ });
  assert.throws(() => read(YAML, `a: [${"1,".repeat(200_000)}]`), { code: 413, message: /send it as JSON/ });
});

const encodings = (metadata, data) => [
  [JSON_TYPE, JSON.stringify({ data, metadata })],
  [YAML, stringify({ data, metadata })],
  [PROTOBUF, configMap([field(1, metadata.name), field(2, metadata.generateName), field(3, metadata.namespace)])],
];

Deno.test("readObjectName() reads the same names from all three formats", async () => {
  const text = fc.string({ unit: fc.constantFrom(..."ab-:#&*!\"'\\{}[], 1é😀") });
  const anyMetadata = fc.record({ name: text, generateName: text, namespace: text }, { noNullPrototype: true });
  await fc.assert(
    fc.property(anyMetadata, fc.jsonValue({ maxDepth: 2 }), (metadata, data) => {
      for (const [type, body] of encodings(metadata, data)) assert.deepEqual(read(type, body), metadata);
    }),
    { seed: 4, numRuns: 200 },
  );
});

Deno.test("readObjectName() reads a damaged body or throws a BodyError that does not quote its values", async () => {
  for (const [type, body] of encodings({ name: "web", generateName: "w-", namespace: "shop" }, { a: "classified" })) {
    await fc.assert(
      fc.property(anyDamage(body), (damaged) => {
        try {
          assert.equal(typeof read(type, damaged).name, "string");
        } catch (error) {
          if (!(error instanceof BodyError)) throw error;
          assert.doesNotMatch(error.message, /classified/);
        }
      }),
      { seed: 4, numRuns: 1000 },
    );
  }
});
