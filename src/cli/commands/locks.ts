import type { Command } from "commander";
import { withAdmin } from "../admin.ts";
import { type AdminOptions, formatOption, withAdminOptions, withExamples } from "../options.ts";
import { type Format, printList, shortTime } from "../output.ts";

export function define(command: Command): void {
  withExamples(withAdminOptions(command.description("List the locks in force")), "postern locks --format=json")
    .addOption(formatOption())
    .action(listLocks);
}

async function listLocks(options: AdminOptions & { format: Format }): Promise<void> {
  printList(await withAdmin(options, (admin) => admin.locks()), {
    format: options.format,
    empty: "No locks.",
    columns: {
      ID: ({ id }) => id,
      TARGET: ({ target }) => Object.entries(target).map(([field, value]) => `${field}=${value}`),
      AUTHOR: ({ author }) => author,
      EXPIRES: ({ expires }) => expires ? shortTime(expires) : "never",
      MESSAGE: ({ message }) => message,
    },
  });
}
