import { type Command, Option } from "commander";
import { connect } from "../client.ts";
import { CliError } from "../errors.ts";
import { type ClientOptions, commaList, repeated, withClientOptions, withExamples } from "../options.ts";
import { note, safeText, write } from "../output.ts";
import { clustersNamed } from "../sign_in/choose_clusters.ts";
import type { ClusterItem } from "../sign_in/standing.ts";

interface Options extends ClientOptions {
  readonly cluster?: string[];
  readonly labels?: string[];
  readonly namespace?: string;
  readonly output?: string;
  readonly merge?: boolean;
  readonly execCommand?: string;
}

export function define(command: Command): void {
  withExamples(
    command.description("Write a kubeconfig for the clusters that you reach"),
    "postern kubeconfig --labels env=staging --merge",
    "postern kubeconfig --cluster prod --output prod.kubeconfig",
  );
  withClientOptions(command)
    .option("--cluster <name>", "only this cluster (repeatable)", repeated)
    .option("--labels <k=v,...>", "only clusters with all these labels", commaList)
    .option("--namespace <name>", "the contexts' default namespace")
    .addOption(new Option("--output <file>", "write to this file, not to stdout").conflicts("merge"))
    .option("--merge", "add to your own kubeconfig, keeping all else in it")
    .option("--exec-command <command>", "how kubectl runs postern, for a file that other machines will use")
    .action(run);
}

async function run(options: Options): Promise<void> {
  const { buildKubeconfig, formatKubeconfig } = await import("../../config/build_kubeconfig.ts");
  const files = await import("../sign_in/kubeconfig_file.ts");
  const api = await connect(options);
  const labels = options.labels?.join(",");
  const reached = await api.list<ClusterItem>("/v1/clusters", { labels });
  const clusters = options.cluster ? clustersNamed(options.cluster, reached, labels) : reached;
  if (clusters.length === 0) throw new CliError(`You reach no cluster${labels ? ` with the labels ${labels}` : ""}`);

  // A token given by hand is no saved login, so the plugin would have nothing to give.
  const hasOwnToken = Boolean(options.token ?? Deno.env.get("POSTERN_TOKEN")) && options.execCommand === undefined;
  const user = hasOwnToken
    ? { token: await api.connection.token!() }
    : { exec: files.credentialProgram(api.server, options.execCommand) };
  const data = buildKubeconfig({
    gatewayUrl: api.server,
    clusters,
    ca: api.connection.ca,
    user,
    namespace: options.namespace,
  });
  files.warnOfPlainHttp(data);

  if (options.merge) {
    const { path, contexts } = files.mergeIntoUserKubeconfig(data, { gatewayUrl: api.server, currentContext: "keep" });
    note(safeText(`Contexts in ${path}: ${contexts.join(", ")}`));
  } else if (options.output !== undefined && options.output !== "-") {
    files.writeKubeconfig(options.output, data);
    note(safeText(`Contexts in ${options.output}: ${clusters.map(({ name }) => name).join(", ")}`));
  } else write(formatKubeconfig(data));
}
