import { loadDeployment } from "../config/load_deployment.ts";
import { AddressInUseError } from "../server/address.ts";
import { type RunningServer, startServer } from "../server/start.ts";
import { openDemoFolder, writeDeployFile } from "./demo_folder.ts";
import { equipSampleUsers, type SampleUser } from "./sample_users.ts";
import { startStandIn } from "./stand_in.ts";

/** Those of the starter policies. */
const CLUSTERS = ["staging", "prod"];

export interface DemoOptions {
  /** Default: port 8443 of the loopback address, or any free one if that is taken. */
  readonly listen?: string;
  readonly dataDir?: string;
}

export interface Demo {
  readonly folder: string;
  readonly server: RunningServer;
  readonly users: readonly SampleUser[];
  stop(): Promise<void>;
}

/** A real gateway with the starter policies, in front of two stand-in clusters. */
export async function startDemo({ listen, dataDir }: DemoOptions): Promise<Demo> {
  await using parts = new AsyncDisposableStack();
  const { path: folder } = parts.use(openDemoFolder(dataDir));
  const standIns = new Map(CLUSTERS.map((name) => [name, parts.use(startStandIn(name))]));
  const serve = async (address: string) =>
    startServer(await loadDeployment(writeDeployFile(folder, address, standIns)));
  const server = await serve(listen ?? "127.0.0.1:8443").catch((error: unknown) => {
    if (listen === undefined && error instanceof AddressInUseError) return serve("127.0.0.1:0");
    throw error;
  });
  parts.defer(server.stop);
  const users = await equipSampleUsers(server.context);
  const running = parts.move();
  return { folder, server, users, stop: () => running.disposeAsync() };
}
