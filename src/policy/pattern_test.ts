import assert from "node:assert/strict";
import * as fc from "fast-check";
import { anyOf, compileCapturing, compilePattern, patternAround, patternWarning } from "./pattern.ts";
import { compileRegexp, expandReplacement, replaceMatches } from "./regexp.ts";

const RUNS = { seed: 3, numRuns: 2000 };
const textOf = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 7 });
const globs = textOf("a", "b", ".", "*", "*");
const values = textOf("a", "a", "b", ".", "*", "\n");
const oracle = (glob) => new RegExp(`^${glob.replaceAll(".", "\\.").replaceAll("*", "(.*)")}$`, "s");

Deno.test("compilePattern() tells literals, globs and regular expressions apart", () => {
  const kinds = ["*", "prod", "^prod", ".*", "^a*$", ""].map((text) => compilePattern(text).kind);
  assert.deepEqual(kinds, ["any", "literal", "literal", "glob", "regexp", "literal"]);
});

Deno.test("compilePattern() does not anchor an expression further, nor let $ match before a line end", () => {
  assert.ok(compilePattern("^test|staging$").matches("prestaging"));
  assert.ok(compilePattern("^(?i)prod$").matches("PROD"));
  assert.ok(!compilePattern("^prod$").matches("prod\n"));
});

Deno.test("compilePattern() refuses what RE2 lacks, and expressions past the limits", () => {
  for (const text of ["^(?!a)b$", "^(?<=a)b$", "^(a)\\1$", "^($", "^(a{1000}){1000}$", `^${"a".repeat(20_000)}$`]) {
    assert.throws(() => compilePattern(text), /invalid regular expression/, text.slice(0, 20));
  }
});

Deno.test("patterns that make a backtracking matcher hang are answered", () => {
  const value = "a".repeat(50_000);
  assert.ok(!compilePattern(`${"*a".repeat(50)}*b*`).matches(value));
  assert.ok(!compilePattern("^(a+)+b$").matches(value));
});

Deno.test("a glob matches and captures as the equivalent regular expression does", async () => {
  await fc.assert(
    fc.property(globs, values, (glob, value) => {
      const expected = oracle(glob).exec(value);
      assert.equal(compilePattern(glob).matches(value), expected !== null);
      const captures = compileCapturing(glob)(value);
      assert.deepEqual(
        captures && expected.map((_, index) => captures(String(index))),
        expected ? [...expected] : undefined,
      );
    }),
    RUNS,
  );
});

Deno.test("patternAround() matches its value as plain text, whatever the value holds", async () => {
  const hostile = textOf("a", "*", ".", "^", "$", "|", "(", ")", "\\", "]", "-", "😀").filter(Boolean);
  await fc.assert(
    fc.property(hostile, hostile, (value, other) => {
      for (const [prefix, suffix] of [["", ""], ["^", "$"], ["^(", ")$"]]) {
        assert.ok(patternAround(prefix, value, suffix).matches(value));
        assert.equal(patternAround(prefix, value, suffix).matches(other), value === other);
      }
      assert.equal(patternAround("", value, "*").matches(other), other.startsWith(value));
    }),
    { ...RUNS, numRuns: 300 },
  );
  assert.ok(!patternAround("^[", "a-z", "]$").matches("m"));
  assert.ok(!patternAround("^", "a$", "").matches("a"));
});

Deno.test("anyOf() matches what one of its patterns does", async () => {
  await fc.assert(
    fc.property(
      fc.array(globs, { minLength: 1 }),
      values,
      (texts, value) =>
        anyOf(texts.map(compilePattern)).matches(value) === texts.some((glob) => oracle(glob).test(value)),
    ),
    { ...RUNS, numRuns: 500 },
  );
});

Deno.test("a replacement inserts captures by Go's rules", () => {
  const captures = compileCapturing("^(?P<team>[a-z]+)-(x)?$")("pay-");
  const cases = {
    "$1-x": "pay-x",
    "$1_x": "",
    "${1}_x": "pay_x",
    "$team": "pay",
    "$$1": "$1",
    "$2$9": "",
    "$constructor": "",
    "a$": "a$",
  };
  for (const [text, expected] of Object.entries(cases)) assert.equal(expandReplacement(text, captures), expected, text);
});

Deno.test("replaceMatches() replaces every match and skips an empty one that touches another", () => {
  assert.equal(replaceMatches(compileRegexp("a"), "banana", "o"), "bonono");
  assert.equal(replaceMatches(compileRegexp("(.*)"), "ab", "<$1>"), "<ab>");
  assert.equal(replaceMatches(compileRegexp("a*"), "baac", "-"), "-b-c-");
  assert.equal(replaceMatches(compileRegexp("x"), "banana", "o"), undefined);
});

Deno.test("patternWarning() speaks of a loose alternative and of .* in a glob, and of nothing sound", () => {
  assert.match(patternWarning("^test|staging$"), /"\^\(test\|staging\)\$"/);
  assert.match(patternWarning(".*"), /is a glob/);
  assert.match(patternWarning("dev-.*"), /"dev-\*"/);
  for (const text of ["^(a|b)$", "^a$|^b$", "^[|]$", "^a\\|b$", "a|b", "db.*", "^.*$"]) {
    assert.equal(patternWarning(text), undefined, text);
  }
});
