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
  try {
    const milliseconds = parseDuration(value);
    if (milliseconds !== undefined && milliseconds > 0) return milliseconds;
  } catch {
    // Reported below, as a usage error.
  }
  throw new InvalidArgumentError("Expected a duration such as 30s, 90m or 2h.");
}
