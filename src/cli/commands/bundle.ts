import { type Command, InvalidArgumentError } from "commander";
import type { VersionName } from "../../api/admin/bundle_operations.ts";
import { activate, rollBack } from "../bundle/activate.ts";
import { push } from "../bundle/push.ts";
import { diff, get, list } from "../bundle/show.ts";
import { formatOption, positiveInteger, subcommand, withAdminOptions, withExamples } from "../options.ts";

const FORCE = ["--force", "go ahead even if you would lose the right to change bundles"] as const;
const IF_ACTIVE = ["--if-active <version>", "refuse unless this version is the active one", positiveInteger] as const;

function versionName(value: string): VersionName {
  if (value === "active") return value;
  if (/^\d{1,15}$/.test(value)) return Number(value);
  throw new InvalidArgumentError('Expected a version number, or "active".');
}

export function define(command: Command): void {
  withExamples(
    command.description("Upload, compare and roll back versions of the policy"),
    "postern bundle push policies",
  );
  const add = (name: string, description: string, ...examples: string[]): Command =>
    withAdminOptions(subcommand(command, name, description, ...examples)).addOption(formatOption());

  add("push", "Upload a bundle, test it and activate it", "postern bundle push policies --dry-run")
    .argument("<path>", "a folder or a file; of a folder that holds v1/, v2/ and so on, the highest")
    .option("--dry-run", "store nothing: show how access and recent requests would change")
    .option("--no-activate", "store it, but leave the active version as it is")
    .option(...IF_ACTIVE)
    .option(...FORCE)
    .action(push);
  add("ls", "List the versions, newest first", "postern bundle ls")
    .alias("list")
    .option("--limit <count>", "how many at most", positiveInteger, 100)
    .action(list);
  add("get", "Print a version's files, or write them to a folder", "postern bundle get 3 --output old-policies")
    .argument("[version]", "a number", versionName, "active")
    .option("--output <folder>", "a folder that is new or empty")
    .action(get);
  add("diff", "Show how access differs between versions", "postern bundle diff 4", "postern bundle diff 2 4")
    .argument("[version]", "alone: what activating it changes or, for the active one, changed", versionName, "active")
    .argument("[to]", "compare the first version with this one", versionName)
    .action(diff);
  add("activate", "Make a stored version the active one", "postern bundle activate 3")
    .argument("<version>", "a number", positiveInteger)
    .option(...IF_ACTIVE)
    .option(...FORCE)
    .action(activate);
  add(
    "rollback",
    "Activate the version that the active one replaced",
    "postern bundle rollback",
    "postern bundle rollback --config deploy.yml",
  ).option(...FORCE).action(rollBack);
}
