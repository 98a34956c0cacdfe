import type { VersionName } from "../api/admin/bundle_operations.ts";
import type { BundleContent, BundleDiff, BundleView, UploadView } from "../api/admin/bundle_views.ts";
import type { LockView } from "../api/admin/locks.ts";
import { type ApiClient, connect } from "./client.ts";
import type { AdminOptions } from "./options.ts";

export interface ChangeOptions {
  readonly force?: boolean;
  /** The version that must be active now. */
  readonly ifActive?: number;
}

export interface PushOptions extends ChangeOptions {
  readonly dryRun?: boolean;
  readonly activate: boolean;
}

/** What can be done both through a gateway and, as the way back in, on its store. */
export interface Admin {
  push(archive: Uint8Array, options: PushOptions): Promise<UploadView>;
  bundles(most: number): Promise<BundleView[]>;
  bundle(version: VersionName, options: { files: boolean }): Promise<BundleContent>;
  diff(from: VersionName | undefined, to: VersionName): Promise<BundleDiff>;
  activate(version: number, options: ChangeOptions): Promise<BundleView>;
  locks(): Promise<LockView[]>;
  unlock(id: string): Promise<void>;
}

const BUNDLES = "/v1/admin/bundles";

export async function withAdmin<Result>(
  options: AdminOptions,
  work: (admin: Admin) => Promise<Result>,
): Promise<Result> {
  if (options.config === undefined) return await work(adminThrough(await connect(options)));
  return await (await import("./store_admin.ts")).withStoreAdmin(options.config, work);
}

function ifMatch({ ifActive }: ChangeOptions): Record<string, string> {
  return ifActive === undefined ? {} : { "if-match": `"${ifActive}"` };
}

function adminThrough(api: ApiClient): Admin {
  return {
    push: (body, options) =>
      api.call("POST", BUNDLES, {
        body,
        query: { dry_run: options.dryRun, activate: options.activate, force: options.force },
        headers: { "content-type": "application/gzip", ...ifMatch(options) },
      }),
    bundles: (most) => api.list(BUNDLES, {}, most),
    bundle: (version, { files }) => api.get(`${BUNDLES}/${version}`, { files }),
    diff: (from, to) => api.get(`${BUNDLES}/${to}/diff`, { from }),
    activate: (version, options) =>
      api.call("POST", `${BUNDLES}/${version}/activate`, {
        query: { force: options.force },
        headers: ifMatch(options),
      }),
    locks: () => api.list("/v1/admin/locks"),
    unlock: (id) => api.delete(`/v1/admin/locks/${encodeURIComponent(id)}`),
  };
}
