import assert from "node:assert/strict";
import * as fc from "fast-check";
import { user } from "../../tests/support/policies.ts";
import { LimitError, PolicyTextError } from "./problem.ts";
import { compileTemplate, expandText } from "./template.ts";

const expand = (text, traits) => expandText(compileTemplate(text), user(traits));

Deno.test("a template gives one result for each value that is not empty", () => {
  assert.deepEqual(expand(" a-{{ external.team }}-b ", { team: ["x", "", "y"] }), ["a-x-b", "a-y-b"]);
  assert.deepEqual(expand("a-{{external.team}}"), []);
  assert.deepEqual(expand("{{external.constructor}}"), []);
  assert.deepEqual(expand("{{user.metadata.name}}"), ["ana"]);
  assert.deepEqual(expand("^a{2}$"), ["^a{2}$"]);
});

Deno.test("calls nest, and one bad address fails the whole call", () => {
  const text = '{{regexp.replace(email.local(external["e/mail"]), `\\.`, "_")}}';
  assert.deepEqual(expand(text, { "e/mail": ["A B <a.b@x.example>", "plain@x.example"] }), ["a_b"]);
  for (const bad of ["nobody", "a@b@c", "@x", "a@", "a b@c", "a@b>", "a@b, c@d"]) {
    assert.deepEqual(expand(text, { "e/mail": ["a.b@x.example", bad] }), [], bad);
  }
});

Deno.test("compileTemplate() refuses what is not one whole, known template", () => {
  const faults = [
    ["{{external.a", /one whole/],
    ["a}}", /one whole/],
    ["{{external.a}}{{external.b}}", /one whole/],
    ["^{{external.a}}[0-9]{2}$", /no other brace/],
    ["{{}}", /expected a value/],
    ["{{extrenal.a}}", /Did you mean "external"/],
    ["{{internal.login}}", /Did you mean "logins"/],
    ["{{external.a.b}}", /Write external\["a.b"\]/],
    ["{{external.a-b}}", /with a dash/],
    ["{{external}}", /expected a trait/],
    ["{{strings.lower(external.a)}}", /unknown function/],
    ['{{regexp.replace(external.a, "x")}}', /two strings/],
    ['{{regexp.replace(external.a, "(", "")}}', /invalid regular expression/],
  ];
  for (const [text, message] of faults) assert.throws(() => compileTemplate(text), message, text);
});

Deno.test("a replacement that grows without bound is an error, not a lost value", () => {
  let call = "external.a";
  for (let level = 0; level < 8; level++) call = `regexp.replace(${call}, ".+", "${"$0".repeat(10)}")`;
  assert.throws(() => expand(`{{${call}}}`, { a: ["abc"] }), LimitError);
});

Deno.test("a trait's value is inserted as it is, and never expanded again", async () => {
  const value = fc.oneof(fc.string({ minLength: 1 }), fc.constantFrom("{{external.b}}", "$1", "$&"));
  await fc.assert(
    fc.property(value, (a) => assert.deepEqual(expand("<{{external.a}}>", { a: [a], b: ["x"] }), [`<${a}>`])),
    {
      seed: 7,
    },
  );
});

Deno.test("random text with braces is a template or is refused", async () => {
  const unit = fc.constantFrom("{{", "}}", "{", "external", ".", "a", "[", "]", '"', "(", ")", "email.local", " ");
  await fc.assert(
    fc.property(fc.string({ unit }), (text) => {
      try {
        assert.ok(expand(`{{${text}}}`, { a: ["x@y"] }).every((result) => !/[{}]/.test(result)));
      } catch (error) {
        if (!(error instanceof PolicyTextError)) throw error;
      }
    }),
    { seed: 8, numRuns: 1000 },
  );
});
