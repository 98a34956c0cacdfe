import { loadDeployment } from "../config/load_deployment.ts";
import { createSignInLink, type SignInLink } from "../console/links.ts";
import { AddressInUseError } from "../server/address.ts";
import { type RunningServer, startServer } from "../server/start.ts";
import { repeat } from "../store/timing.ts";
import { openDemoFolder, writeDeployFile } from "./demo_folder.ts";
import { equipSampleUsers, type SampleUser } from "./sample_users.ts";
import { startStandIn } from "./stand_in.ts";

/** Those of the starter policies. */
const CLUSTERS = ["staging", "prod"];
const LINK_CHECK = 1000;

export interface DemoOptions {
  /** Default: port 8443 of the loopback address, or any free one if that is taken. */
  readonly listen?: string;
  readonly dataDir?: string;
}

export interface Demo {
  readonly folder: string;
  readonly server: RunningServer;
  readonly users: readonly SampleUser[];
  /** One for each user, into the console. */
  readonly links: readonly SignInLink[];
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
  const links = await Promise.all(users.map(({ name }) => createSignInLink(server.context, name)));
  const running = parts.move();
  return { folder, server, users, links, stop: () => running.disposeAsync() };
}

/** Makes a new link whenever one is spent, so that one browser can go back and forth between users. */
export function renewLinks({ server: { context }, links }: Demo, announce: (link: SignInLink) => void): void {
  const current = [...links];
  repeat(async () => {
    for (const [index, link] of current.entries()) {
      if (!await link.isGood()) announce(current[index] = await createSignInLink(context, link.user));
    }
  }, { every: LINK_CHECK, signal: context.stopping });
}
