import type { UploadView } from "../../api/admin/bundle_views.ts";
import { type PushOptions, withAdmin } from "../admin.ts";
import { problemLine } from "../errors.ts";
import type { AdminOptions } from "../options.ts";
import { type Format, note, print, printJson, safeText } from "../output.ts";

export async function push(path: string, options: AdminOptions & PushOptions & { format: Format }): Promise<void> {
  const [{ readBundleFolder }, { writeArchive }, { renderDiff, renderWhatIf }] = await Promise.all([
    import("../../config/bundle_folder.ts"),
    import("../../api/admin/archive.ts"),
    import("../../analysis/render.ts"),
  ]);
  const archive = await writeArchive(await readBundleFolder(path));
  const result = await withAdmin(options, (admin) => admin.push(archive, options));
  if (options.format === "json") return printJson(result);

  for (const warning of result.warnings) note(`WARNING: ${problemLine(warning)}`);
  const replay = result.what_if ? ["", ...renderWhatIf(result.what_if)] : [];
  for (const line of [...renderDiff(result.diff), ...replay]) print(safeText(line));
  if (options.dryRun && !result.what_if && !options.config) {
    note("Recent requests were not replayed: that takes list on event.");
  }
  print(`\nTests: ${result.tests.passed} passed, ${result.tests.failed} failed`);
  print(outcomeOf(result));
}

function outcomeOf({ version, active }: UploadView): string {
  if (version === null) return "Dry run: nothing was stored.";
  if (active) return `Version ${version} is now active.`;
  return `Version ${version} is stored. To activate it, run: postern bundle activate ${version}`;
}
