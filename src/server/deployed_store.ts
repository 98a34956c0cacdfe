import type { Deployment } from "../config/deployment.ts";
import type { Log } from "../config/log.ts";
import { generateKeys, withMissingKeys } from "../identity/signing_key.ts";
import { openStore, type Store } from "../store/store.ts";
import { loadPolicyFolder, syncPolicyFolder } from "./policy_folder.ts";

export function isOnDenoDeploy(): boolean {
  return Deno.env.get("DENO_DEPLOY") === "true";
}

/** The store that a gateway serves from: with signing keys, and with the policy folder if that is news. */
export async function openServingStore(deployment: Deployment, log: Log): Promise<Store> {
  const { dataDir, audit, store: { url } } = deployment;
  const folder = await loadPolicyFolder(deployment);
  const store = await openStore({ dataDir, url, hosted: isOnDenoDeploy(), audit, log });
  try {
    await ensureKeys(store);
    if (folder) await syncPolicyFolder(store, folder, log);
    return store;
  } catch (error) {
    await store.close();
    throw error;
  }
}

export async function ensureKeys(store: Store): Promise<void> {
  const fresh = await generateKeys(Date.now());
  const present = store.snapshot.signingKeys;
  if (withMissingKeys(present, fresh) !== present) await store.keys.update((keys) => withMissingKeys(keys, fresh));
}
