import { readBundleFolder } from "../config/bundle_folder.ts";
import type { Deployment } from "../config/deployment.ts";
import { createSigner } from "../identity/signer.ts";
import { LONGEST_TOKEN_LIFETIME } from "../identity/signing_key.ts";
import { accessOf } from "../kube/access.ts";
import { type Bundle, loadBundle } from "../policy/bundle.ts";
import { formatDuration } from "../policy/duration.ts";
import { didYouMean } from "../policy/nearest.ts";
import { quote } from "../policy/problem.ts";
import { ensureKeys } from "../server/deployed_store.ts";
import type { Store } from "../store/store.ts";
import { CliError, UsageError } from "./errors.ts";
import { withStore } from "./open_store.ts";
import { note } from "./output.ts";

export interface TokenOptions {
  readonly user: string;
  readonly ttl: number;
  readonly cluster?: string;
  readonly config: string;
}

/** The token is given out only once its audit event is stored. */
export function issueLocalToken({ user, ttl, cluster, config }: TokenOptions): Promise<string> {
  if (ttl < 1000 || ttl > LONGEST_TOKEN_LIFETIME.token) throw new UsageError("--ttl must be between 1s and 366d");
  return withStore(config, async (store, deployment) => {
    const policy = await policyInForce(store, deployment);
    const subject = find(policy.users, user, "user");
    const site = cluster === undefined ? undefined : find(policy.clusters, cluster, "kube_cluster").site;
    const longest = accessOf(policy, subject).standing.options.max_session_ttl;
    if (ttl > longest) note(`WARNING: max_session_ttl will end this token after ${formatDuration(longest)}`);

    await ensureKeys(store);
    const signer = createSigner({ site: deployment.site, keys: () => store.snapshot.signingKeys });
    const { token, tokenId, expires } = await signer.localToken({ user, ttl, cluster, site });
    store.audit.record({
      event: "token.create",
      user,
      token_id: tokenId,
      kubernetes_cluster: cluster,
      expires: new Date(expires).toISOString(),
    });
    await store.audit.flush();
    return token;
  });
}

/** Before the first start, that is the folder which the start will activate. */
async function policyInForce({ snapshot }: Store, { policies }: Deployment): Promise<Bundle> {
  if (snapshot.bundle) return snapshot.bundle.policy;
  if (snapshot.bundleError) throw new CliError(`The active bundle does not load: ${snapshot.bundleError}`);
  if (policies === undefined) throw new CliError('No bundle is active. Name a folder as "policies" in deploy.yml');
  return loadBundle(await readBundleFolder(policies));
}

function find<Item>(items: ReadonlyMap<string, Item>, name: string, kind: string): Item {
  const item = items.get(name);
  if (item) return item;
  throw new CliError(`The active bundle has no ${kind} ${quote(name)}${didYouMean(name, items.keys())}`);
}
