import type { Command } from "commander";
import { configOption, withExamples } from "../options.ts";
import { print } from "../output.ts";

export function define(command: Command): void {
  withExamples(command.description("Run the gateway"), "postern serve --config /etc/postern/deploy.yml")
    .addOption(configOption())
    .action(serve);
}

async function serve({ config }: { config: string }): Promise<void> {
  const [{ loadDeployment }, { startServer }, { runUntilSignalled }] = await Promise.all([
    import("../../config/load_deployment.ts"),
    import("../../server/start.ts"),
    import("../../server/signals.ts"),
  ]);
  const server = await startServer(await loadDeployment(config));
  runUntilSignalled(server, server.context.log);
  print(`postern listening on ${server.url}`);
}
