import type { Command } from "commander";
import { CliError } from "../errors.ts";
import { configOption, withExamples } from "../options.ts";
import { print, safeText } from "../output.ts";

export function define(command: Command): void {
  withExamples(
    command.description("Fill the store from a backup"),
    "postern restore postern.backup --config deploy.yml",
  )
    .argument("<file>", 'what "postern backup" wrote')
    .addOption(configOption())
    .option("--force", "replace everything in a store that is not empty")
    .action(restore);
}

async function restore(file: string, { config, force }: { config: string; force?: boolean }): Promise<void> {
  const info = await Deno.stat(file).catch(() => undefined);
  if (!info?.isFile) throw new CliError(`Cannot restore from ${file}: there is no such file`);
  const [{ loadDeployment }, { restoreStore }] = await Promise.all([
    import("../../config/load_deployment.ts"),
    import("../../store/backup.ts"),
  ]);
  const { dataDir, store: { url } } = await loadDeployment(config, { storeOnly: true });
  const { records } = await restoreStore({ dataDir, url }, file, { force });
  print(`Restored ${records} records from ${safeText(file)}`);
}
