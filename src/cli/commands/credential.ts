import type { Command } from "commander";
import { parseServerUrl, readCaFile } from "../client.ts";
import { printCredential, printToken } from "../credential.ts";
import { type ClientOptions, withClientOptions, withExamples } from "../options.ts";
import { bearerOf } from "../sign_in/bearer.ts";

export function define(command: Command): void {
  withExamples(
    command.description("Print a token for kubectl, which runs this as its exec plugin"),
    "postern credential --server https://gateway.example.com",
  );
  withClientOptions(command).action(async (options: ClientOptions) => {
    const [named, inEnvironment] = [options.server, Deno.env.get("POSTERN_SERVER")]
      .map((url) => url ? parseServerUrl(url) : undefined);
    const server = named ?? inEnvironment;
    // One shell runs kubectl against many gateways, and a token that is meant for one must not go to another.
    const token = options.token ??
      (inEnvironment === undefined || inEnvironment === server ? Deno.env.get("POSTERN_TOKEN") : undefined);
    if (token) return printToken(token.trim(), bearerOf(token.trim(), Date.now()).expires);
    const caFile = options.caFile ?? Deno.env.get("POSTERN_CA_FILE");
    await printCredential(server, caFile ? await readCaFile(caFile) : undefined);
  });
}
