import type { Command } from "commander";
import { CliError } from "../errors.ts";
import { configOption, withExamples } from "../options.ts";
import { note, print, safeText } from "../output.ts";

export function define(command: Command): void {
  withExamples(
    command.description("Write the whole store to one file, while gateways run"),
    "postern backup postern.backup",
  )
    .argument("<file>", "where to write it")
    .addOption(configOption())
    .option("--force", "replace the file if there is one")
    .action(backUp);
}

async function backUp(file: string, { config, force }: { config: string; force?: boolean }): Promise<void> {
  const existing = await Deno.lstat(file).catch(() => undefined);
  if (existing && !existing.isFile) throw new CliError(`Cannot write the backup: ${file} is not a regular file`);
  if (existing && !force) throw new CliError(`Cannot write the backup: ${file} exists. Use --force to replace it`);
  const { operatorName, withUsedStore } = await import("../open_store.ts");
  const { records } = await withUsedStore(config, async (store) => {
    const summary = await store.backup(file).catch((error: unknown) => {
      throw error instanceof Deno.errors.NotFound
        ? new CliError(`Cannot write ${file}: there is no such folder`)
        : error;
    });
    store.audit.record({ event: "store.backup", user: operatorName(), records: summary.records });
    return summary;
  });
  print(`Wrote ${records} records to ${safeText(file)}`);
  note("It holds the signing keys: guard it as you guard the store.");
}
