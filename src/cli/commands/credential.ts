import type { Command } from "commander";
import { parseServerUrl } from "../client.ts";
import { printCredential } from "../credential.ts";
import { withExamples } from "../options.ts";

export function define(command: Command): void {
  withExamples(
    command.description("Print a token for kubectl, which runs this as its exec plugin"),
    "postern credential --server https://gateway.example.com",
  )
    .option("--server <url>", "the gateway (default: POSTERN_SERVER, else the last login)")
    .action(async (options: { server?: string }) => {
      const server = options.server ?? Deno.env.get("POSTERN_SERVER");
      await printCredential(server ? parseServerUrl(server) : undefined);
    });
}
