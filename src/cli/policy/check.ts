import type { Command } from "commander";
import type { Problem } from "../../policy/model.ts";
import { BundleError } from "../../policy/problem.ts";
import { describeError, problemLine, SilentExit } from "../errors.ts";
import { formatOption, subcommand } from "../options.ts";
import { type Format, note, paint, print, printJson } from "../output.ts";
import { openBundle } from "./open_bundle.ts";

export function defineCheck(parent: Command): void {
  subcommand(
    parent,
    "check <path...>",
    "Load each bundle, and warn of what is valid but likely to surprise",
    "postern policy check policies --strict",
  )
    .option("--strict", "exit 1 on a warning too")
    .addOption(formatOption())
    .action(run);
}

async function run(paths: readonly string[], { strict, format }: { strict?: boolean; format: Format }): Promise<void> {
  const { lintBundle } = await import("../../analysis/lint.ts");
  let errors: readonly Problem[] = [];
  let warnings: readonly Problem[] = [];
  for (const path of paths) {
    try {
      warnings = warnings.concat(lintBundle(await openBundle(path)));
    } catch (error) {
      if (!(error instanceof BundleError)) throw error;
      note(describeError(error));
      errors = errors.concat(error.problems);
    }
  }
  if (format === "json") {
    printJson({ errors, warnings });
  } else {
    for (const warning of warnings) print(`${paint("yellow", "warning")}: ${problemLine(warning)}`);
    print(`${counted(errors.length, "error")}, ${counted(warnings.length, "warning")}`);
  }
  if (errors.length > 0 || (strict && warnings.length > 0)) throw new SilentExit(1);
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
