import type { Command, Option } from "commander";

export const SHELLS = ["bash", "zsh", "fish"] as const;
export type Shell = typeof SHELLS[number];

/** What may follow a command. Its path is the words that lead to it, such as `postern bundle push`. */
interface Level {
  readonly path: string;
  readonly words: readonly { name: string; about: string }[];
  readonly options: readonly Option[];
}

function levelsOf(command: Command, path: string): Level[] {
  const help = command.createHelp();
  const children = help.visibleCommands(command);
  const choices = command.registeredArguments[0]?.argChoices ?? [];
  const words = [
    ...children.map((child) => ({ name: child.name(), about: help.subcommandDescription(child) })),
    ...choices.map((name) => ({ name, about: "" })),
  ];
  return [
    { path, words, options: help.visibleOptions(command).filter((option) => option.long) },
    ...children.flatMap((child) => levelsOf(child, `${path} ${child.name()}`)),
  ];
}

function quote(text: string): string {
  return `'${text.split("\n", 1)[0].replaceAll("\\", "").replaceAll("'", `'"'"'`)}'`;
}

/** Bash and zsh share this: from `$at`, `$previous` and `$current`, it sets `$offer`. Nothing on offer means a file. */
function chooseOffer(levels: readonly Level[]): string {
  const values = levels.flatMap(({ path, options }) =>
    options.filter((option) => option.required).map((option) =>
      `    ${quote(`${path}:${option.long}:`)}*) offer=${quote(option.argChoices?.join(" ") ?? "")} ;;`
    )
  );
  const rest = levels.flatMap(({ path, words, options }) => [
    `    ${quote(`${path}:`)}*:-*) offer=${quote(options.map((option) => option.long).join(" "))} ;;`,
    `    ${quote(`${path}:`)}*) offer=${quote(words.map((word) => word.name).join(" "))} ;;`,
  ]);
  return ['  case "$at:$previous:$current" in', ...values, ...rest, "  esac"].join("\n");
}

function findLevel(levels: readonly Level[], words: string): string {
  return `  for word in ${words}; do
    case "$at $word" in
      ${levels.slice(1).map((level) => quote(level.path)).join("|")}) at="$at $word" ;;
    esac
  done`;
}

function bash(levels: readonly Level[]): string {
  return `_postern() {
  local at=postern word offer= current="\${COMP_WORDS[COMP_CWORD]}" previous="\${COMP_WORDS[COMP_CWORD-1]}"
  # Bash splits --name=value into three words.
  [[ $previous == = ]] && previous="\${COMP_WORDS[COMP_CWORD-2]}"
  [[ $current == = ]] && current=
${findLevel(levels, '"${COMP_WORDS[@]:1:COMP_CWORD-1}"')}
${chooseOffer(levels)}
  COMPREPLY=($(compgen -W "$offer" -- "$current"))
}
complete -o default -F _postern postern
`;
}

function zsh(levels: readonly Level[]): string {
  return `#compdef postern
_postern() {
  local at=postern word offer= current="\${words[CURRENT]}" previous="\${words[CURRENT-1]}"
${findLevel(levels, '"${(@)words[2,CURRENT-1]}"')}
${chooseOffer(levels)}
  if [[ -n $offer ]]; then compadd -- \${=offer}; else _files; fi
}
if [[ \${funcstack[1]} == _postern ]]; then _postern "$@"; else compdef _postern postern; fi
`;
}

function fish(levels: readonly Level[]): string {
  const lines = levels.flatMap(({ path, words, options }) => {
    const start = `complete -c postern -n ${quote(`__postern_at "${path}"`)}`;
    return [
      ...words.map(({ name, about }) => `${start} -f -a ${quote(name)} -d ${quote(about)}`),
      ...options.map(({ long, argChoices, required, description }) => {
        const value = argChoices ? ` -x -a ${quote(argChoices.join(" "))}` : required ? " -r" : "";
        return `${start} -l ${long?.slice(2)}${value} -d ${quote(description)}`;
      }),
    ];
  });
  return `function __postern_at
  set -l at postern
  for word in (commandline -opc)[2..-1]
    if contains -- "$at $word" ${levels.slice(1).map((level) => quote(level.path)).join(" ")}
      set at "$at $word"
    end
  end
  test "$at" = "$argv[1]"
end
${lines.join("\n")}
`;
}

/** A script that completes commands, options and their fixed choices without running the program. */
export function completionScript(program: Command, shell: Shell): string {
  return { bash, zsh, fish }[shell](levelsOf(program, program.name()));
}
