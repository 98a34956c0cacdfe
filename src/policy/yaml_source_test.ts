import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseAllDocuments, stringify } from "yaml";
import { anyDamage } from "../../tests/support/chunks.ts";
import { readYaml } from "./yaml_source.ts";

function valuesOf(text) {
  const { documents, problems } = readYaml("a.yaml", text);
  assert.deepEqual(problems, []);
  return documents.map(({ value }) => value);
}

const faultsOf = (text) => readYaml("a.yaml", text).problems.map(({ line, message }) => `${line}: ${message}`);

Deno.test("a plain scalar keeps the text as typed", () => {
  const typed = [
    "true",
    "no",
    "True",
    "1.10",
    "007",
    "0x1F",
    "1e3",
    "-0",
    "12",
    ".inf",
    "2026-01-02",
    "12345678901234567890",
  ];
  assert.deepEqual(valuesOf(`[${typed.join(", ")}]`)[0].map(String), typed);
  assert.deepEqual(valuesOf("[~, null, 'null', 12, '12', !!str true]")[0], [null, null, "null", 12, "12", "true"]);
});

Deno.test("a merge key adds what the map and earlier sources lack", () => {
  const [{ c }] = valuesOf("a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {x: 3, <<: [*a, *b]}");
  assert.deepEqual(c, { x: 3, y: 1, z: 2 });
});

Deno.test("__proto__ is a key like any other", () => {
  const [value] = valuesOf("__proto__: {a: 1}");
  assert.deepEqual([Object.keys(value), value.a], [["__proto__"], undefined]);
});

Deno.test("byte-order marks, line ends, empty documents and directives change nothing", () => {
  const clean = "a: |\n  x\n  y\n---\nb: 1\n";
  const variants = [
    `\uFEFF${clean.replace("---", "\uFEFF---")}`,
    clean.replaceAll("\n", "\r\n"),
    clean.replaceAll("\n", "\r"),
    `---\n# nothing\n---\n${clean}...\n---\n`,
    `%YAML 1.2\n---\n${clean}`,
  ];
  for (const text of variants) assert.deepEqual(valuesOf(text), [{ a: "x\ny\n" }, { b: 1 }]);
});

Deno.test("a closing bracket may stand under its key", () => {
  assert.deepEqual(valuesOf("a:\n  b: [\n    x,\n  ]\n  c: {\n    d: 1\n  }\n"), [{ a: { b: ["x"], c: { d: 1 } } }]);
});

Deno.test("locate() gives the line of a field or of its nearest parent, after release too", () => {
  const [, document] = readYaml("a.yaml", "x: 1\n---\n# note\na:\n  - b: 1\n    c:\n      - 2\n  - 3\nd: 4").documents;
  const lines = () =>
    [[], ["a", 0, "c"], ["a", 0, "c", 0], ["a", 1], ["a", 0, "d"], ["d"]].map((path) => document.locate(path).line);
  assert.deepEqual(lines(), [4, 6, 7, 8, 5, 9]);
  document.release();
  assert.deepEqual(lines(), [4, 6, 7, 8, 5, 9]);
});

Deno.test("each document reports its own fault, with the likely cause", () => {
  const faults = faultsOf(
    ["a: 1\na: 2", "a: {{external.x}}", "a: *-prod", "a: ! contains(x)", "a: &a [*a]", "a: [1\nb: 2", "a:\n\tb: 1"]
      .join("\n---\n"),
  );
  const expected = [
    /^2: .*repeats that of line 1/,
    /^4: .*template/,
    /^6: .*quotes/,
    /^8: .*tag/,
    /^10: .*alias/,
    /^13: .*still open/,
    /^16: .*tab/,
  ];
  assert.equal(faults.length, expected.length);
  expected.forEach((pattern, index) => assert.match(faults[index], pattern));
});

Deno.test("alias bombs, deep nesting and endless lists are refused", () => {
  const bomb = (wrap) =>
    [
      "a0: &a0 {x: y}",
      ...Array.from({ length: 12 }, (_, i) => `a${i + 1}: &a${i + 1} ${wrap(Array(10).fill(`*a${i}`).join(","))}`),
    ].join("\n");
  for (const wrap of [(list) => `[${list}]`, (list) => `{<<: [${list}]}`, (list) => `{x: 1, <<: {x: [${list}]}}`]) {
    assert.match(faultsOf(bomb(wrap))[0], /aliases expand to more than 100000/);
  }
  assert.match(faultsOf("[".repeat(100_000))[0], /nest/);
  assert.match(faultsOf(`[${"a,".repeat(2_000_000)}]`)[0], /more than 1500000/);
});

Deno.test("what another library writes as YAML or JSON reads back the same", async () => {
  const text = fc.string({ unit: fc.constantFrom(..."ab1.:#-*&!'\"{}[], \né\\") });
  const data = fc.dictionary(text, fc.oneof(text, fc.array(text), fc.dictionary(text, text)));
  await fc.assert(
    fc.property(data, (value) => {
      const expected = [JSON.parse(JSON.stringify(value))];
      assert.deepEqual(valuesOf(stringify(value, { blockQuote: false })), expected);
      assert.deepEqual(valuesOf(JSON.stringify(value, null, "\t")), expected);
    }),
    { seed: 13, numRuns: 200 },
  );
});

Deno.test("text pasted from a page is refused with its cause", () => {
  assert.match(faultsOf("```yaml\na: 1\n```")[0], /Markdown/);
  assert.match(faultsOf("a:\u00a01\nb: 2")[0], /no-break space/);
  assert.match(faultsOf('// note\n{\n  "a": 1\n}')[0], /Comments start with/);
});

Deno.test("damaged YAML is refused, or is read as another library reads it", async () => {
  const sound = `kind: role
spec:
  allow: { labels: { "env": [dev, 'qa'] } } # a comment
  deny:
    resources:
      - kind: secrets
        verbs: &verbs [get, list]
      - { kind: "pods", verbs: *verbs }
    where: >-
      a &&
      b
---
kind: user
`;
  // How each spells an absent value is beside the point.
  const printed = (values) => JSON.stringify(values, (_key, value) => value ?? "");
  let compared = 0;
  await fc.assert(
    fc.property(anyDamage(sound), (bytes) => {
      const text = new TextDecoder().decode(bytes);
      const { documents, problems } = readYaml("a.yaml", text);
      // A lone carriage return ends a line in YAML, which the other library overlooks.
      if (problems.length > 0 || /\r(?!\n)/.test(text)) return;
      const others = parseAllDocuments(text, { schema: "failsafe", logLevel: "error" });
      if (others.some(({ errors }) => errors.length > 0)) return;
      compared++;
      assert.equal(printed(documents.map(({ value }) => value)), printed(others.map((other) => other.toJS())));
    }),
    { seed: 13, numRuns: 1000 },
  );
  assert.ok(compared > 100, `only ${compared} damaged texts were still YAML`);
});
