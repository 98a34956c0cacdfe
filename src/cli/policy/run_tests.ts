import type { Command } from "commander";
import type { Coverage, Tally } from "../../analysis/coverage.ts";
import type { CaseResult } from "../../analysis/results.ts";
import { BundleError, formatProblem } from "../../policy/problem.ts";
import { describeError, SilentExit } from "../errors.ts";
import { formatOption, subcommand } from "../options.ts";
import { type Format, note, paint, print, printJson, safeLines, safeText } from "../output.ts";
import { openBundle } from "./open_bundle.ts";

interface Options {
  readonly json?: boolean;
  readonly format: Format;
  readonly coverage?: boolean;
}

export function defineTest(parent: Command): void {
  subcommand(
    parent,
    "test <path...>",
    "Run the policy tests of each bundle: a folder, or one file",
    "postern policy test policies",
    "postern policy test policies --coverage --json",
  )
    .option("--json", "the same as --format=json")
    .option("--coverage", "also list the roles and rules that no case touched")
    .addOption(formatOption())
    .action(run);
}

async function run(paths: readonly string[], options: Options): Promise<void> {
  const { runWithCoverage } = await import("../../analysis/coverage.ts");
  const isJson = options.json || options.format === "json";
  const results: (readonly CaseResult[])[] = [];
  const coverages: Coverage[] = [];
  let someHasNoTests = false;
  for (const path of paths) {
    try {
      const report = runWithCoverage(await openBundle(path));
      if (!isJson) report.cases.filter(({ ok }) => !ok).forEach(printFailure);
      if (report.cases.length === 0) note(`ERROR: ${safeText(path)} has no test cases: add a policy_test document`);
      someHasNoTests ||= report.cases.length === 0;
      results.push(report.cases);
      coverages.push(report.coverage);
    } catch (error) {
      if (!(error instanceof BundleError)) throw error;
      note(describeError(error));
      // It counts as a failure, so that a script which reads only the totals cannot take it for a pass.
      const message = error.problems.map(formatProblem).join("\n");
      results.push([{ file: path, line: 0, name: "the bundle loads", ok: false, message }]);
    }
  }
  const cases = results.flat();
  const passed = cases.filter(({ ok }) => ok).length;
  const failed = cases.length - passed;
  const coverage = options.coverage
    ? { roles: sum(coverages.map(({ roles }) => roles)), rules: sum(coverages.map(({ rules }) => rules)) }
    : undefined;
  if (isJson) {
    printJson({
      passed,
      failed,
      cases: cases.map(({ file, name, ok, message }) => ({ file, name, ok, message })),
      coverage,
    });
  } else {
    if (coverage) printCoverage(coverage);
    print(`${passed} passed, ${failed} failed`);
  }
  if (failed > 0 || someHasNoTests) throw new SilentExit(1);
}

function printFailure({ file, line, name, message }: CaseResult): void {
  print(`${paint("red", "FAIL")} ${safeText(`${file}:${line}: ${name}`)}`);
  print(`${safeLines(message).replace(/^/gm, "  ")}\n`);
}

function sum(tallies: readonly Tally[]): Tally {
  const total = tallies.reduce((count, tally) => count + tally.total, 0);
  const untouched = tallies.flatMap((tally) => tally.untouched);
  return { total, touched: total - untouched.length, untouched };
}

function printCoverage({ roles, rules }: Coverage): void {
  print(`Coverage: ${roles.touched} of ${roles.total} roles, ${rules.touched} of ${rules.total} rules`);
  const whole = new Set(roles.untouched.map(({ file, role }) => `${file}:${role}`));
  for (const { file, line, role } of roles.untouched) {
    print(safeText(`  ${file}:${line}: no case touches role ${role}`));
  }
  for (const { file, line, role, field } of rules.untouched) {
    if (!whole.has(`${file}:${role}`)) print(safeText(`  ${file}:${line}: no case touches ${field} of role ${role}`));
  }
}
