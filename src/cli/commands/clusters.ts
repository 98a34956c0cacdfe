import type { Command } from "commander";
import { connect } from "../client.ts";
import { type ClientOptions, commaList, formatOption, withClientOptions, withExamples } from "../options.ts";
import { type Format, printList } from "../output.ts";
import type { ClusterItem } from "../sign_in/standing.ts";

export function define(command: Command): void {
  withExamples(command.description("List the clusters that you reach"), "postern clusters --labels env=prod");
  withClientOptions(command)
    .option("--labels <k=v,...>", "only clusters with all these labels", commaList)
    .addOption(formatOption())
    .action(async (options: ClientOptions & { labels?: string[]; format: Format }) => {
      const api = await connect(options);
      printList(await api.list<ClusterItem>("/v1/clusters", { labels: options.labels?.join(",") }), {
        format: options.format,
        columns: {
          NAME: (cluster) => cluster.name,
          SITE: (cluster) => cluster.site,
          MFA: (cluster) => cluster.mfa_required ? "required" : "",
          LABELS: (cluster) => Object.entries(cluster.labels).map(([key, value]) => `${key}=${value}`),
        },
        empty: `You reach no cluster${options.labels ? " with these labels" : ""}.`,
      });
    });
}
