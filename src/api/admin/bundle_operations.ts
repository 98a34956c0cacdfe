/** What the API and an operator with the store can both do with bundles. Permissions are the API's to check. */
import type { BundleFile } from "../../policy/model.ts";
import { quote } from "../../policy/problem.ts";
import { digestOf } from "../../store/bundle_content.ts";
import type { Page, PageQuery } from "../../store/page.ts";
import type { ApiContext } from "../context.ts";
import { ApiError } from "../errors.ts";
import type { RawBody } from "../schemas.ts";
import { type BundleDiff, type BundleView, bundleView, type UploadView } from "./bundle_views.ts";
import type { Keeper, Traffic, Verdict } from "./inspection.ts";
import { inspectorOf } from "./inspector.ts";
import { lockOut } from "./permission.ts";

export type Site = Pick<ApiContext, "deployment" | "store" | "stopping">;

export type VersionName = number | "active";

export interface Change {
  readonly author: string;
  /** Who must not be locked out by it. */
  readonly keeper?: Keeper;
  /** The version that must be active now, or 0 for none. */
  readonly ifActive?: number;
  readonly signal?: AbortSignal;
  /** Throws if the author has lost the right meanwhile. Checking a bundle takes long enough for that. */
  readonly confirm?: () => void;
}

export interface Upload extends Change {
  readonly body: RawBody;
  readonly activate: boolean;
  readonly dryRun: boolean;
  readonly traffic?: Traffic;
  readonly idempotencyKey?: string;
}

export async function listBundles({ store }: Site, query: PageQuery): Promise<Page<BundleView>> {
  const [{ items, next }, pointer] = await Promise.all([store.bundles.list(query), store.bundles.active()]);
  return { items: items.map((item) => bundleView(item, pointer)), next };
}

export async function findBundle({ store }: Site, name: VersionName): Promise<BundleView> {
  const pointer = await store.bundles.active();
  const version = name === "active" ? pointer?.version : name;
  const found = version === undefined ? undefined : await store.bundles.get(version);
  if (!found) throw missing(name);
  return bundleView(found, pointer);
}

export async function filesOf({ store }: Site, version: number): Promise<BundleFile[]> {
  const files = await store.bundles.files(version);
  if (!files) throw missing(version);
  return files;
}

/** What a version is compared with, unless one is named: the active version or, for that one, what it replaced. */
export async function baseOf({ store }: Site, version: number): Promise<number | undefined> {
  const pointer = await store.bundles.active();
  return pointer?.version === version ? pointer.previous : pointer?.version;
}

export async function diffBundles(
  site: Site,
  { from, to, signal }: { from?: number; to: number; signal?: AbortSignal },
): Promise<BundleDiff> {
  const job = { from: from === undefined ? undefined : await filesOf(site, from), to: await filesOf(site, to) };
  return { from: from ?? null, to, ...await inspectorOf(site.stopping).run("diff", job, signal) };
}

export async function uploadBundle(site: Site, upload: Upload): Promise<UploadView> {
  const { store } = site;
  const { body, traffic, author, activate, ifActive, idempotencyKey, signal, confirm } = upload;
  const keeper = activate ? upload.keeper : undefined;
  if (upload.dryRun) refuseStale(ifActive, (await store.bundles.active())?.version);
  const inspector = inspectorOf(site.stopping);
  const given = await inspector.run("unpack", body, signal);
  const job = { files: given, active: store.snapshot.bundle?.policy.files, origins: originsOf(site), keeper, traffic };
  const report = await inspector.run("upload", job, signal);
  confirm?.();
  refuseLockedRole(site, keeper, report);

  const { files, tests, warnings, diff } = report;
  if (upload.dryRun) {
    return { version: null, digest: digestOf(files), active: false, tests, warnings, diff, what_if: report.whatIf };
  }
  const { version, digest } = await store.bundles.add({ files, author, activate, ifActive, idempotencyKey, confirm });
  return { version, digest, active: activate, tests, warnings, diff };
}

export async function activateBundle(site: Site, version: number, change: Change): Promise<BundleView> {
  const { author, keeper, ifActive, signal, confirm } = change;
  const pointer = await site.store.bundles.active();
  // A repeat of an activation that landed finds its own work.
  const isRepeat = pointer?.version === version && ifActive === (pointer.previous ?? 0);
  if (!isRepeat) {
    const job = { files: await filesOf(site, version), origins: originsOf(site), keeper };
    refuseStale(ifActive, pointer?.version);
    // deploy.yml, and the caller, may have changed since this version was stored.
    refuseLockedRole(site, keeper, await inspectorOf(site.stopping).run("activation", job, signal));
    await site.store.bundles.activate(version, { user: author, ifActive, confirm });
  }
  return await findBundle(site, version);
}

function originsOf({ deployment }: Site): Set<string> {
  return new Set(deployment.origins.keys());
}

function refuseLockedRole({ store }: Site, keeper: Keeper | undefined, { keeperRoles }: Verdict): void {
  if (!keeper) return;
  const { user, tokenId } = keeper.identity;
  const lock = store.snapshot.findLock({ user, tokenId, roles: keeperRoles }, Date.now());
  if (lock) throw lockOut(`Under this bundle, lock ${lock.id} would hold for ${quote(user)}`);
}

function refuseStale(expected: number | undefined, active: number | undefined): void {
  if (expected === undefined || expected === (active ?? 0)) return;
  throw new ApiError(412, `Cannot change the bundle: the active version is ${active ?? "none"}, not ${expected}`, {
    code: "stale_version",
  });
}

function missing(name: VersionName): ApiError {
  return new ApiError(404, name === "active" ? "No bundle is active" : `There is no bundle version ${name}`);
}
