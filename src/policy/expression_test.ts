import assert from "node:assert/strict";
import * as fc from "fast-check";
import { labels, user } from "../../tests/support/policies.ts";
import {
  compileExpression,
  compileThresholdFilter,
  LABEL_LANGUAGE,
  MONITORING_LANGUAGE,
  outcomeOf,
  ruleLanguage,
} from "./expression.ts";
import { EvaluationError } from "./expression_values.ts";
import { PolicyTextError } from "./problem.ts";

const scope = {
  labels: labels({ env: "dev", "project-b": "y", "project-a": "x" }),
  user: user({ teams: ["Pay", "ship"], email: ["Ana <ana@example.com>"], odd: ["nobody"] }),
};
const FAILS = 'contains(email.local(user.spec.traits.odd), "x")';
const run = (text) => {
  const outcome = outcomeOf(compileExpression(text, LABEL_LANGUAGE), scope);
  return outcome instanceof EvaluationError ? "fails" : outcome;
};

Deno.test("every function and operator gives its stated result", () => {
  const truths = [
    'labels.env == "dev" && labels["none"] == "" && labels["__proto__"] == "" && labels.constructor == ""',
    "true || false && false",
    '"\\u00e9\\x41\\101\\t\\"" == `éAA\t"` && "\\xc3\\xa9" == "é"',
    'contains(user.spec.traits["teams"], "ship") && contains("a", "a") && !contains("ab", "a")',
    'contains_any(set("a", "b"), set("b", "c",)) && !contains_any(set("a"), set())',
    'contains_all(set("a", "b"), "b") && !contains_all(set("a"), set("a", "b")) && !contains_all(set("a"), set())',
    'equals(labels_matching("project-*"), set("x", "y")) && !equals(set("x", "y"), set("y", "x"))',
    'regexp.match(labels.env, "d*") && !regexp.match(labels.env, "de") && regexp.match(labels.env, "^d.v$")',
    'equals(strings.lower(user.spec.traits.teams), set("pay", "ship")) && contains(strings.upper("a"), "A")',
    "contains(email.local(user.spec.traits.email), user.metadata.name)",
    'equals(regexp.replace(user.spec.traits.teams, "^s(.*)", "$1"), set("hip"))',
    'has_prefix("abc", "ab") && all_end_with(set("ab", "b"), "b") && !all_equal(set("a", "b"), "a")',
    'is_subset("a", "a", "b") && !is_subset("c", "a") && is_subset(set()) && all_equal(set(), "a")',
  ];
  for (const text of truths) assert.equal(run(text), true, text);
});

Deno.test("a failure survives negation, and is not reached past a decided operand", () => {
  assert.deepEqual([FAILS, `!${FAILS}`, "!can_view()", `true || ${FAILS}`, `${FAILS} || true`].map(run), [
    "fails",
    "fails",
    "fails",
    true,
    "fails",
  ]);
});

Deno.test("compileExpression() refuses faults and says what they are", () => {
  const faults = [
    ['labels.env = "a"', /write "=="/],
    ["labels.env == 'a'", /double quotes/],
    ['lables.env == "a"', /unknown variable "lables.env"/],
    ['contians(set(), "a")', /Did you mean "contains"/],
    ["contains(set())", /takes 2 arguments, not 1/],
    ["labels.env", /is a string, where a boolean/],
    ['user.spec.traits.teams == "a"', /Use contains/],
    ['!labels.env == "a"', /where a boolean/],
    ['equals(set("a"), "a")', /two strings or two lists/],
    ["regexp.match(labels.env, labels.env)", /string literal/],
    ['regexp.match(labels.env, "^($")', /invalid regular expression/],
    ['labels.env == "\\d"', /unknown escape/],
    ['labels.env.x == ""', /has no keys/],
    ['labels.env == "{{external.x}}" true', /an operator or the end/],
    ['constructor("a")', /unknown function/],
    [`${"(".repeat(100)}true${")".repeat(100)}`, /nested more than 64/],
    [`${"!".repeat(10_000)}true`, /nested more than 64/],
    [`labels${".a".repeat(5000)}`, /nested more than 64/],
    ["true || ".repeat(3000) + "true", /longer than 16384/],
  ];
  for (const [text, message] of faults) assert.throws(() => run(text), message, text.slice(0, 40));
  assert.equal(run("false || ".repeat(1500) + "true"), true);
});

Deno.test("a where fails on an object that is absent, of another resource, or of the wrong shape", () => {
  const where = (text, resource, object) =>
    outcomeOf(compileExpression(text, ruleLanguage(["lock"])), { user: user(), resource, object });
  const text = 'contains(session.participants, "ana")';
  assert.equal(where(text, "session", { participants: ["ana"] }), true);
  for (const object of [undefined, {}, { participants: 5 }, { participants: ["ana", 5] }, { participants: null }]) {
    assert.ok(where(text, "session", object) instanceof EvaluationError);
  }
  assert.ok(where(text, "ssh_session", { participants: ["ana"] }) instanceof EvaluationError);
  assert.ok(where('resource.constructor.name == "Object"', "lock", {}) instanceof EvaluationError);
  assert.equal(where('lock.labels["toString"] == "" && lock.open', "lock", { labels: {}, open: true }), true);
  assert.throws(() => where('token.name == ""', "token", {}), /unknown variable/);
});

Deno.test("a filter sees the review, and a condition has methods", () => {
  const none = new Map();
  const filter = compileThresholdFilter('contains(reviewer.roles, "lead") && regexp.match(review.reason, "*ok*")');
  const review = { reviewer: { roles: ["lead"], traits: none }, request: { roles: [], reason: "", annotations: none } };
  assert.equal(filter.evaluate({ ...review, review: { reason: "is\nok", annotations: none } }), true);
  assert.throws(() => filter.evaluate(review), EvaluationError);

  const condition = compileExpression(
    'set("a", "b").contains_all(access_request.spec.roles) && user.traits["team"].contains("sre") && is_empty(user.traits.x)',
    MONITORING_LANGUAGE,
  );
  const traits = new Map([["team", ["sre"]]]);
  assert.deepEqual([["a"], ["a", "c"], []].map((roles) => condition.evaluate({ roles, traits })), [true, false, false]);
});

Deno.test("random formulas evaluate as a three-valued model does", async () => {
  const { formula } = fc.letrec((tie) => ({
    formula: fc.oneof(
      { maxDepth: 5 },
      fc.constantFrom(['labels.env == "dev"', true], ['labels.env != "dev"', false], [FAILS, "fails"]),
      tie("formula").map(([text, value]) => [`!(${text})`, value === "fails" ? value : !value]),
      fc.tuple(tie("formula"), tie("formula")).map(([[a, x], [b, y]]) => [`(${a} && ${b})`, x === true ? y : x]),
      fc.tuple(tie("formula"), tie("formula")).map(([[a, x], [b, y]]) => [`(${a} || ${b})`, x === false ? y : x]),
    ),
  }));
  await fc.assert(fc.property(formula, ([text, value]) => run(text) === value), { seed: 5, numRuns: 500 });
});

Deno.test("damaged expressions are refused or give a boolean, and never crash", async () => {
  const sound = 'contains ( set ( "a" , labels . env ) , labels [ "x" ] ) || ! equals ( user.metadata.name , `b` )'
    .split(" ");
  const pieces = fc.constantFrom(...sound, "", "==", "&&", "true", "user.spec.traits", "regexp.match", '"', "\\", "\0");
  let compiled = 0;
  await fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(sound.length - 1), pieces), { minLength: 1, maxLength: 3 }), (edits) => {
      const text = edits.reduce((tokens, [index, piece]) => tokens.with(index, piece), sound).join(" ");
      try {
        assert.equal(typeof run(text), "boolean");
        compiled++;
      } catch (error) {
        if (!(error instanceof PolicyTextError)) throw error;
      }
    }),
    { seed: 6, numRuns: 3000 },
  );
  assert.ok(compiled > 20);
});
