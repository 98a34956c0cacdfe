import type { Command } from "commander";
import { repeated, withExamples } from "../options.ts";
import type { InitOptions } from "../init/run_init.ts";

export function define(command: Command): void {
  withExamples(
    command.description("Write deploy.yml, first policies and an RBAC manifest for the clusters of a kubeconfig"),
    "postern init --from-kubeconfig ~/.kube/config --dir gateway",
    "postern init --from-kubeconfig ~/.kube/config --context staging --context prod",
  )
    .requiredOption("--from-kubeconfig <file>", "the kubeconfig; deploy.yml names it, and copies nothing out of it")
    .option("--dir <folder>", "where to write; nothing in it is overwritten", ".")
    .option("--context <name>", "a context to use; may be repeated (default: the current one)", repeated)
    .option("--all-contexts", "use every context")
    .option("--listen <address>", "where the gateway will listen", "127.0.0.1:8443")
    .action(async (options: InitOptions) => (await import("../init/run_init.ts")).runInit(options));
}
