import { Command, CommanderError } from "commander";
import manifest from "../../deno.json" with { type: "json" };
import { describeError, SilentExit, UsageError } from "./errors.ts";
import { note, safeLines, write } from "./output.ts";

/** A command's file. `define` gives the command its description, options, examples and action. */
export interface CommandModule {
  define(command: Command): void;
}

/** Commands by the heading that they have in `--help`. Only the one that runs is loaded. */
const COMMANDS: Record<string, Record<string, () => Promise<CommandModule>>> = {
  "Run a gateway:": {
    serve: () => import("./commands/serve.ts"),
    demo: () => import("./commands/demo.ts"),
    token: () => import("./commands/token.ts"),
    init: () => import("./commands/init.ts"),
  },
  "Get access:": {
    login: () => import("./commands/login.ts"),
    logout: () => import("./commands/logout.ts"),
    status: () => import("./commands/status.ts"),
    clusters: () => import("./commands/clusters.ts"),
    kubeconfig: () => import("./commands/kubeconfig.ts"),
    credential: () => import("./commands/credential.ts"),
    request: () => import("./commands/request.ts"),
  },
  "Manage policies:": {
    policy: () => import("./commands/policy.ts"),
    bundle: () => import("./commands/bundle.ts"),
  },
  "Operate:": {
    lock: () => import("./commands/lock.ts"),
    unlock: () => import("./commands/unlock.ts"),
    locks: () => import("./commands/locks.ts"),
    audit: () => import("./commands/audit.ts"),
    sessions: () => import("./commands/sessions.ts"),
    backup: () => import("./commands/backup.ts"),
    restore: () => import("./commands/restore.ts"),
    keys: () => import("./commands/keys.ts"),
  },
  "Other:": {
    completion: () => import("./commands/completion.ts"),
  },
};

const ROOT_HELP = `
With no arguments, postern serves. "postern COMMAND --help" tells more.

Examples:
  postern demo
  postern login https://gateway.example.com`;

/** The command tree: only the command of this name if there is one, else all of it. */
export async function buildProgram(only?: string): Promise<Command> {
  const program = new Command("postern")
    .description("A policy gateway for Kubernetes access.")
    .version(manifest.version, "-V, --version", "print the version")
    .helpOption("-h, --help", "show this help")
    .enablePositionalOptions()
    .addHelpText("after", ROOT_HELP)
    .exitOverride()
    .configureOutput({
      writeOut: write,
      outputError: (text) => note(safeLines(text.trimEnd()).replace(/^error:/, "ERROR:")),
    });
  const all = Object.entries(COMMANDS).flatMap(([heading, commands]) =>
    Object.entries(commands).map(([name, load]) => ({ heading, name, load }))
  );
  const named = all.filter(({ name }) => name === only && name !== "completion");
  for (const { heading, name, load } of named.length > 0 ? named : all) {
    (await load()).define(program.command(name).helpGroup(heading));
  }
  return program.commandsGroup("Other:").helpCommand("help [command]", "Show a command's help");
}

function report(error: unknown): number {
  if (error instanceof SilentExit) return error.exitCode;
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  note(describeError(error, Boolean(Deno.env.get("POSTERN_DEBUG"))));
  return error instanceof UsageError ? 2 : 1;
}

/** Runs a command line. A failure ends the process at once; after a success it lives on while it has listeners. */
export async function runProgram(args: readonly string[]): Promise<void> {
  const words = args.length === 0 ? ["serve"] : args;
  try {
    await (await buildProgram(words[0])).parseAsync(words, { from: "user" });
  } catch (error) {
    Deno.exit(report(error));
  }
}
