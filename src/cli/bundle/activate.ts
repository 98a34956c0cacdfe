import { type ChangeOptions, withAdmin } from "../admin.ts";
import { CliError } from "../errors.ts";
import type { AdminOptions } from "../options.ts";
import { type Format, print, printJson } from "../output.ts";

type Options = AdminOptions & ChangeOptions & { format: Format };

export async function activate(version: number, options: Options): Promise<void> {
  const bundle = await withAdmin(options, (admin) => admin.activate(version, options));
  if (options.format === "json") printJson(bundle);
  else print(`Version ${version} is now active.`);
}

export function rollBack(options: Options): Promise<void> {
  return withAdmin(options, async (admin) => {
    const { version, previous } = await admin.bundle("active", { files: false });
    if (previous === null) throw new CliError(`Cannot roll back: no version was active before version ${version}`);
    // Of two people who roll back at once, the second must not undo the first.
    const bundle = await admin.activate(previous, { force: options.force, ifActive: version });
    if (options.format === "json") printJson(bundle);
    else print(`Rolled back from version ${version}. Version ${previous} is now active.`);
  });
}
