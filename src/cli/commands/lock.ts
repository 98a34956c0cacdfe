import type { Command } from "commander";
import type { NewLockView } from "../../api/admin/locks.ts";
import { formatDuration } from "../../policy/duration.ts";
import { connect } from "../client.ts";
import { UsageError } from "../errors.ts";
import { type ClientOptions, duration, formatOption, once, withClientOptions, withExamples } from "../options.ts";
import { type Format, note, print, printJson, safeText, shortTime } from "../output.ts";

interface Options extends ClientOptions {
  readonly user?: string;
  readonly role?: string;
  readonly cluster?: string;
  readonly accessRequest?: string;
  readonly tokenId?: string;
  readonly message?: string;
  readonly ttl?: number;
  readonly force?: boolean;
  readonly format: Format;
}

export function define(command: Command): void {
  withExamples(
    command.summary("Refuse a user, role, cluster, access request or token at once").description(
      "Refuse a user, role, cluster, access request or token at once, and end its open sessions. " +
        "With several targets, the lock holds where all of them match.",
    ),
    'postern lock --user ana --message "Laptop lost" --ttl 24h',
    "postern lock --role contractor --cluster prod",
  )
    .option("--user <name>", "a user", once)
    .option("--role <name>", "everyone who holds a role", once)
    .option("--cluster <name>", "a cluster", once)
    .option("--access-request <id>", "what an access request granted", once)
    .option("--token-id <id>", "one token, by the token_id of its audit events", once)
    .option("--message <text>", "shown to whoever is refused")
    .option("--ttl <duration>", "how long it lasts (default: until it is removed)", duration)
    .option("--force", "go ahead even if it locks you")
    .addOption(formatOption());
  withClientOptions(command).action(lock);
}

async function lock(options: Options): Promise<void> {
  const { user, role, cluster, accessRequest, tokenId, message, ttl, force } = options;
  const target = { user, role, kube_cluster: cluster, access_request: accessRequest, token_id: tokenId };
  if (Object.values(target).every((value) => value === undefined)) {
    throw new UsageError("Name what to lock, with --user, --role, --cluster, --access-request or --token-id");
  }
  const body = { target, message, ttl: ttl === undefined ? undefined : formatDuration(ttl) };
  const made = await (await connect(options)).post<NewLockView>("/v1/admin/locks", body, { force });
  for (const warning of made.warnings) note(`WARNING: ${safeText(warning)}`);
  if (options.format === "json") return printJson(made);
  print(safeText(`Created lock ${made.id}, until ${made.expires ? shortTime(made.expires) : "it is removed"}`));
}
