import type { Command } from "commander";
import { connect } from "../client.ts";
import { type ClientOptions, formatOption, withClientOptions, withExamples } from "../options.ts";
import { type Format, printJson } from "../output.ts";
import { printStatus } from "../sign_in/print_status.ts";
import type { ClusterItem, Whoami } from "../sign_in/standing.ts";

export function define(command: Command): void {
  withExamples(command.description("Show who you are signed in as, with your roles and grants"), "postern status");
  withClientOptions(command)
    .addOption(formatOption())
    .action(async (options: ClientOptions & { format: Format }) => {
      const api = await connect(options);
      const whoami = await api.get<Whoami>("/v1/whoami");
      const clusters = await api.list<ClusterItem>("/v1/clusters");
      if (options.format === "text") return printStatus(api.server, whoami, clusters);
      printJson({ server: api.server, ...whoami, clusters: clusters.map(({ name }) => name) });
    });
}
