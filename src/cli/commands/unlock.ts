import type { Command } from "commander";
import { withAdmin } from "../admin.ts";
import { type AdminOptions, withAdminOptions, withExamples } from "../options.ts";
import { print, safeText } from "../output.ts";

export function define(command: Command): void {
  withExamples(
    withAdminOptions(command.description("Remove locks").argument("<id...>", 'as "postern locks" lists them')),
    "postern unlock 7c9e6679-7425-40de-944b-e07fc1f90ae7",
  ).action((ids: string[], options: AdminOptions) =>
    withAdmin(options, async (admin) => {
      for (const id of ids) {
        await admin.unlock(id);
        print(`Removed lock ${safeText(id)}`);
      }
    })
  );
}
