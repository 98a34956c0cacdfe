import { type Command, Option } from "commander";
import type { TokenOptions } from "../local_token.ts";
import { configOption, duration, withExamples } from "../options.ts";
import { print } from "../output.ts";

export function define(command: Command): void {
  withExamples(
    command.description("Print a token for a user of the active bundle (needs the store)"),
    "postern token --user sample-admin",
    "postern token --user sample-ci --ttl 15m --cluster staging",
  )
    .requiredOption("--user <name>", "a `kind: user` of the bundle")
    .addOption(new Option("--ttl <duration>", "how long it lasts").argParser(duration).default(3_600_000, "1h"))
    .option("--cluster <name>", "pin it to this cluster")
    .addOption(configOption())
    .action(async (options: TokenOptions) => {
      const { issueLocalToken } = await import("../local_token.ts");
      print(await issueLocalToken(options));
      // The client of a remote store would keep the process alive.
      Deno.exit(0);
    });
}
