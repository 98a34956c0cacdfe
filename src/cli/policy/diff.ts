import type { Command } from "commander";
import { renderDiff } from "../../analysis/render.ts";
import { SilentExit } from "../errors.ts";
import { formatOption, subcommand } from "../options.ts";
import { type Format, note, paint, print, printJson, safeText } from "../output.ts";
import { openBundle } from "./open_bundle.ts";

interface Options {
  readonly all?: boolean;
  readonly exitCode?: boolean;
  readonly format: Format;
}

export function defineDiff(parent: Command): void {
  subcommand(
    parent,
    "diff <before> <after>",
    "Show what changes in access between two bundles",
    "postern policy diff policies/v1 policies/v2",
  )
    .option("--all", "list every change, however many")
    .option("--exit-code", "exit 1 if access changes")
    .addOption(formatOption())
    .action(run);
}

async function run(before: string, after: string, { all, exitCode, format }: Options): Promise<void> {
  const { diffAccess } = await import("../../analysis/diff.ts");
  const limits = all ? { changes: Infinity, values: Infinity } : undefined;
  const diff = diffAccess(await openBundle(before), await openBundle(after), limits);
  if (format === "json") printJson(diff);
  else for (const line of renderDiff(diff)) print(coloured(safeText(line)));
  const isCut = diff.omitted > 0 || diff.changes.some(({ aspects }) => aspects.some(({ omitted }) => omitted > 0));
  if (isCut) note("Some changes are not listed: add --all to see them.");
  if (exitCode && diff.changes.length > 0) throw new SilentExit(1);
}

function coloured(line: string): string {
  return line.startsWith("  +") ? paint("green", line) : line.startsWith("  -") ? paint("red", line) : line;
}
