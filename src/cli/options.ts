import { type Command, InvalidArgumentError, Option } from "commander";
import { parseDuration } from "../policy/duration.ts";

/** Ends the command's `--help` with examples, each a whole command line that starts with `postern`. */
export function withExamples(command: Command, ...examples: string[]): Command {
  const heading = examples.length === 1 ? "Example" : "Examples";
  return command.addHelpText("after", `\n${heading}:\n${examples.map((line) => `  ${line}`).join("\n")}`);
}

/** A subcommand, with its description and examples. */
export function subcommand(parent: Command, usage: string, description: string, ...examples: string[]): Command {
  return withExamples(parent.command(usage).description(description), ...examples);
}

export function formatOption(): Option {
  return new Option("--format <format>", "how to print the result").choices(["text", "json"]).default("text");
}

export interface ClientOptions {
  readonly server?: string;
  readonly token?: string;
  readonly caFile?: string;
}

/** Adds `--server`, `--token` and `--ca-file`. Pass the parsed options to `connect`. */
export function withClientOptions(command: Command): Command {
  return command
    .option("--server <url>", "the gateway (default: POSTERN_SERVER, else the last login)")
    .option("--token <token>", "a bearer token (default: POSTERN_TOKEN, else the last login)")
    .option("--ca-file <file>", "the CA of the gateway's certificate (default: POSTERN_CA_FILE)");
}

/** `--config`, for commands that run the gateway or open its store. */
export function configOption(): Option {
  return new Option("--config <file>", "the deployment file").env("POSTERN_CONFIG").default("deploy.yml");
}

export interface AdminOptions extends ClientOptions {
  readonly config?: string;
}

/** The client options, and `--config` for an operator who cannot get in through the gateway but has its store. */
export function withAdminOptions(command: Command): Command {
  const config = new Option("--config <file>", "work on this deployment's store directly, with no gateway or token");
  return withClientOptions(command).addOption(config.conflicts(["server", "token", "caFile"]));
}

/** Parses an option of which a second would silently replace the first, where that does harm. */
export function once(value: string, previous: string | undefined): string {
  if (previous !== undefined) throw new InvalidArgumentError("It can be given only once.");
  return value;
}

/** Parses an option that may be repeated. */
export function repeated(value: string, previous: readonly string[] = []): string[] {
  return [...previous, value];
}

/** Parses an option that may be repeated, or hold several values with commas between them. */
export function commaList(value: string, previous: readonly string[] = []): string[] {
  return [...previous, ...value.split(",").map((item) => item.trim()).filter((item) => item !== "")];
}

export function positiveInteger(value: string): number {
  if (!/^[1-9]\d{0,14}$/.test(value)) throw new InvalidArgumentError("Expected a whole number above 0.");
  return Number(value);
}

/** Parses a duration such as `90m` into milliseconds. */
export function duration(value: string): number {
  const milliseconds = parseDuration(value);
  if (milliseconds) return milliseconds;
  throw new InvalidArgumentError("Expected a duration such as 30s, 90m or 2h.");
}

/** Parses a time, a date (in UTC) or a duration before now, into RFC 3339. */
export function pastTime(value: string): string {
  const ago = parseDuration(value);
  const isTime = /^\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/.test(value);
  const time = ago ? Math.max(0, Date.now() - ago) : isTime ? Date.parse(value) : NaN;
  if (!Number.isNaN(time)) return new Date(time).toISOString();
  throw new InvalidArgumentError("Expected a duration such as 2h, a date, or a time such as 2030-01-31T09:00:00Z.");
}
