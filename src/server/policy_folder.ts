import { runPolicyTests } from "../analysis/policy_tests.ts";
import { readBundleFolder } from "../config/bundle_folder.ts";
import type { Deployment } from "../config/deployment.ts";
import { DeploymentError } from "../config/load_deployment.ts";
import type { Log } from "../config/log.ts";
import { missingOrigins } from "../config/missing_origins.ts";
import { type Bundle, loadBundle } from "../policy/bundle.ts";
import { BundleError, formatProblem, quote } from "../policy/problem.ts";
import type { Store } from "../store/store.ts";

export interface PolicyFolder {
  readonly path: string;
  readonly policy: Bundle;
}

/** The deployment's policy folder, compiled and held to the same checks as an upload. Undefined when it has none. */
export async function loadPolicyFolder(deployment: Deployment): Promise<PolicyFolder | undefined> {
  const path = deployment.policies;
  if (path === undefined) return undefined;
  try {
    const policy = loadBundle(await readBundleFolder(path));
    const problems = missingOrigins(policy, deployment);
    if (problems.length > 0) throw new BundleError(problems);
    demandPassingTests(policy, path);
    return { path, policy };
  } catch (error) {
    if (error instanceof BundleError) throw new DeploymentError(`Cannot load the policies in ${path}`, error.problems);
    throw error;
  }
}

function demandPassingTests(policy: Bundle, path: string): void {
  const failures = runPolicyTests(policy).cases.filter(({ ok }) => !ok)
    .map(({ file, line, name, message }) => ({ file, line, field: "", message: `${quote(name)}: ${message}` }));
  if (failures.length > 0) throw new DeploymentError(`The policies in ${path} fail their tests`, failures);
}

/** Activates the folder if it has changed, and says what came of it. */
export async function syncPolicyFolder(store: Store, folder: PolicyFolder, log: Log): Promise<void> {
  const { outcome, version } = await store.bundles.syncFolder(folder);
  const fields = { folder: folder.path, version, active: store.snapshot.bundle?.version };
  if (outcome === "activated") log.info("Activated the policy folder", fields);
  else if (version !== fields.active) log.warn("The active bundle is newer than the policy folder, and stays", fields);
}

/** Logs what in the active bundle does not fit this deployment, or will not work as its author may think. */
export function warnAboutBundle({ snapshot }: Store, deployment: Deployment, log: Log): void {
  if (!snapshot.bundle) {
    return log.warn("No bundle is in force, so every request is refused", { error: snapshot.bundleError });
  }
  const { policy, version } = snapshot.bundle;
  for (const problem of [...policy.warnings, ...missingOrigins(policy, deployment)]) {
    log.warn("Policy warning", { version, problem: formatProblem(problem) });
  }
  for (const issuer of deployment.issuers) {
    const connector = policy.connectors.get(issuer.name);
    if (!connector) log.warn("An issuer has no `kind: oidc` document, so it gives no roles", { issuer: issuer.name });
    const actual = { issuer_url: issuer.issuer, client_id: issuer.clientId, username_claim: issuer.usernameClaim };
    for (const [key, stated] of Object.entries(connector?.stated ?? {})) {
      if (stated.value === actual[key as keyof typeof actual]) continue;
      const message = `this differs from the issuer "${issuer.name}" in deploy.yml, which decides`;
      log.warn("Policy warning", { version, problem: formatProblem({ ...stated.at, message }) });
    }
  }
}
