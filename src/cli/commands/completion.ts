import { Argument, type Command } from "commander";
import { completionScript, type Shell, SHELLS } from "../completion_script.ts";
import { withExamples } from "../options.ts";
import { write } from "../output.ts";

export function define(command: Command): void {
  withExamples(
    command.description("Print a completion script for bash, zsh or fish"),
    "postern completion bash > ~/.local/share/bash-completion/completions/postern",
    'postern completion zsh > "${fpath[1]}/_postern"',
    "postern completion fish > ~/.config/fish/completions/postern.fish",
  )
    .addArgument(new Argument("<shell>", "the shell").choices(SHELLS))
    .action((shell: Shell) => write(completionScript(command.parent ?? command, shell)));
}
