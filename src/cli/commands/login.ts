import { type Command, InvalidArgumentError, Option } from "commander";
import { withExamples } from "../options.ts";
import type { LoginOptions } from "../sign_in/log_in.ts";

export function define(command: Command): void {
  withExamples(
    command.description("Sign in, and add every cluster that you reach to your kubeconfig"),
    "postern login https://gateway.example.com",
    "postern login https://gateway.example.com --device",
    "postern login https://127.0.0.1:8443 --ca-file .postern/ca.pem --token -",
  )
    .argument("[url]", "the gateway (default: POSTERN_SERVER, else the last login)")
    .addOption(new Option("--server <url>", "the same as the argument").hideHelp())
    .option(
      "--ca-file <file>",
      "the CA of the gateway's certificate (default: POSTERN_CA_FILE, else the one used before)",
    )
    .option("--device", "sign in with a browser on another device")
    .addOption(
      new Option("--token <token>", 'use this token; "-" reads it from stdin (default: POSTERN_TOKEN)')
        .conflicts(["device", "issuer", "port", "mfa"]),
    )
    .option("--issuer <name>", "which of the gateway's issuers (default: the one used before, else the first)")
    .option("--port <port>", "where the browser comes back to (default: 8000, 18000, else any)", port)
    .option("--mfa", "sign in afresh, with a second factor")
    .option("--cluster <name>", "the cluster to make kubectl's current context")
    .option("--reason <text>", "the reason, where your roles ask for an access request at sign-in")
    .option("--nowait", "do not wait for that request to be reviewed")
    .option("--no-kubeconfig", "leave your kubeconfig as it is")
    .action(async (url: string | undefined, options: LoginOptions) => {
      await (await import("../sign_in/log_in.ts")).logIn({ ...options, server: url ?? options.server });
    });
}

function port(value: string): number {
  if (!/^\d{1,5}$/.test(value) || Number(value) > 65535) {
    throw new InvalidArgumentError("Expected a port, from 0 to 65535.");
  }
  return Number(value);
}
