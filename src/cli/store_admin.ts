import { activateBundle, baseOf, diffBundles, filesOf, findBundle } from "../api/admin/bundle_operations.ts";
import { listBundles, type Site, uploadBundle } from "../api/admin/bundle_operations.ts";
import { lockView, noSuchLock } from "../api/admin/locks.ts";
import type { Page, PageQuery } from "../store/page.ts";
import type { Admin } from "./admin.ts";
import { operatorName, withUsedStore } from "./open_store.ts";

/** Whoever has the store needs no permission and cannot be locked out. Bundles are checked as ever. */
export async function withStoreAdmin<Result>(config: string, work: (admin: Admin) => Promise<Result>): Promise<Result> {
  const done = new AbortController();
  try {
    return await withUsedStore(
      config,
      (store, deployment) => work(adminOf({ store, deployment, stopping: done.signal })),
    );
  } finally {
    done.abort();
  }
}

function adminOf(site: Site): Admin {
  const author = operatorName();
  return {
    push: (bytes, { activate, dryRun = false, ifActive }) =>
      uploadBundle(site, { body: { type: "application/gzip", bytes }, author, activate, dryRun, ifActive }),
    bundles: (most) => itemsOf((query) => listBundles(site, query), most),
    async bundle(version, { files }) {
      const bundle = await findBundle(site, version);
      return { ...bundle, files: files ? await filesOf(site, bundle.version) : undefined };
    },
    async diff(base, version) {
      const to = (await findBundle(site, version)).version;
      const from = base === undefined ? await baseOf(site, to) : (await findBundle(site, base)).version;
      return await diffBundles(site, { from, to });
    },
    activate: (version, { ifActive }) => activateBundle(site, version, { author, ifActive }),
    locks: async () => (await itemsOf((query) => site.store.locks.list(query), Infinity)).map(lockView),
    async unlock(id) {
      if (!await site.store.locks.remove(id, author)) throw noSuchLock(id);
    },
  };
}

async function itemsOf<Item>(list: (query: PageQuery) => Promise<Page<Item>>, most: number): Promise<Item[]> {
  const items: Item[] = [];
  let cursor: string | null | undefined;
  while (cursor !== null && items.length < most) {
    const page = await list({ cursor });
    items.push(...page.items);
    cursor = page.next;
  }
  return items.slice(0, most);
}
