import { userInfo } from "node:os";
import type { Deployment } from "../config/deployment.ts";
import { loadDeployment } from "../config/load_deployment.ts";
import { openStore, type Store } from "../store/store.ts";
import { CliError } from "./errors.ts";

/** Runs `work` on the store of a deploy.yml. Gateways that are running see its writes within a second. */
export async function withStore<Result>(
  configFile: string,
  work: (store: Store, deployment: Deployment) => Result | Promise<Result>,
): Promise<Result> {
  const deployment = await loadDeployment(configFile, { storeOnly: true });
  const { dataDir, store: { url }, audit } = deployment;
  // `-` means the gateway's stdout. This command's is for its results.
  const file = audit.file === "-" ? undefined : audit.file;
  const store = await openStore({ dataDir, url, audit: { ...audit, file }, background: false });
  try {
    return await work(store, deployment);
  } finally {
    await store.close();
  }
}

/** Like `withStore`, but an empty store is taken for a mistake: the wrong file, or the wrong machine. */
export function withUsedStore<Result>(
  configFile: string,
  work: (store: Store, deployment: Deployment) => Result | Promise<Result>,
): Promise<Result> {
  return withStore(configFile, (store, deployment) => {
    if (store.snapshot.revision > 0) return work(store, deployment);
    throw new CliError(`The store at ${deployment.store.url ?? deployment.dataDir} is empty: no gateway has used it`);
  });
}

/** Who the audit trail says made a change through the store. */
export function operatorName(): string {
  try {
    return `operator:${userInfo().username}`;
  } catch {
    // A container may run as a user who has no name.
    return `operator:${Deno.uid()}`;
  }
}
