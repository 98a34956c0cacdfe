import { resolve } from "node:path";
import type { Bundle } from "../policy/bundle.ts";
import type { BundleFile } from "../policy/model.ts";
import type { AuditInput } from "./audit_event.ts";
import { type BundleVersion, digestOf, readFiles, sizeOfFiles, type StoredBundle } from "./bundle_content.ts";
import { uploadFiles, uploadMarker } from "./bundle_content.ts";
import { type Mutation, parse } from "./codec.ts";
import { type Database, under } from "./database.ts";
import { StoreConflictError } from "./errors.ts";
import type { Follower } from "./follower.ts";
import { type Key, KEYS } from "./layout.ts";
import { Memo } from "./memo.ts";
import { cursorAt, limitOf, type Page, type PageQuery, positionOf } from "./page.ts";
import type { ActiveBundle } from "./state.ts";
import type { Plan, Writer } from "./writer.ts";

export type { BundleVersion };

export interface NewBundle {
  readonly files: readonly BundleFile[];
  /** `files`, compiled. It spares compiling them again. */
  readonly policy?: Bundle;
  readonly author: string;
  readonly activate: boolean;
  /** The version that must be active now, or 0 for none. */
  readonly ifActive?: number;
  readonly idempotencyKey?: string;
  /** Runs when the write's turn has come, and may throw to refuse it. */
  readonly confirm?: () => void;
}

export interface FolderSync {
  /** `superseded`: the store has had this content before and has moved on, so it is not activated again. */
  readonly outcome: "activated" | "unchanged" | "superseded";
  /** The version that holds the folder's content. */
  readonly version?: number;
}

/** Immutable versions of the policy, and the pointer to the active one. */
export class Bundles {
  readonly #database: Database;
  readonly #writer: Writer;
  readonly #follower: Follower;
  readonly #dataDir: string;
  /** What each folder last held, for when the disk takes no writes. */
  readonly #folders = new Map<string, string>();

  constructor(database: Database, parts: { writer: Writer; follower: Follower; dataDir: string }) {
    this.#database = database;
    this.#writer = parts.writer;
    this.#follower = parts.follower;
    this.#dataDir = parts.dataDir;
  }

  async add({ files, policy, author, activate, ifActive, idempotencyKey, confirm }: NewBundle): Promise<BundleVersion> {
    const digest = digestOf(files);
    const upload = await uploadFiles(this.#database, files);
    const added = await this.#writer.write(async () => {
      confirm?.();
      const active = await this.#expectActive(ifActive);
      const plan = await this.#planVersion({ digest, author, source: "upload", size: sizeOfFiles(files), upload });
      if (activate && policy) this.#follower.offer(digest, policy);
      return activate ? withActivation(plan, { active, user: author }) : plan;
    }, { idempotency: { key: idempotencyKey, scope: ["bundle", author], content: [digest, activate] } });
    if (activate) await this.#follower.loadBundle();
    return added;
  }

  /** Gives nothing if there is no such version. Activating the active version changes nothing. */
  async activate(
    version: number,
    { user, ifActive, policy, confirm }: { user: string } & Pick<NewBundle, "ifActive" | "policy" | "confirm">,
  ): Promise<BundleVersion | undefined> {
    const activated = await this.#writer.write<BundleVersion | undefined>(async () => {
      confirm?.();
      const result = await this.get(version);
      if (!result) return { result };
      const active = await this.#expectActive(ifActive);
      if (active?.version === version) return { result };
      if (policy) this.#follower.offer(result.digest, policy);
      return withActivation({ result }, { active, user });
    }, { urgent: true });
    await this.#follower.loadBundle();
    return activated;
  }

  active(): Promise<ActiveBundle | undefined> {
    return this.#read(KEYS.activeBundle);
  }

  async get(version: number): Promise<BundleVersion | undefined> {
    const stored = await this.#read<StoredBundle>(KEYS.bundle(version));
    return stored && versionOf(stored);
  }

  files(version: number): Promise<BundleFile[] | undefined> {
    return readFiles(this.#database, version);
  }

  /** Newest first. */
  async list(query: PageQuery = {}): Promise<Page<BundleVersion>> {
    const limit = Math.min(limitOf(query), 499);
    const range = { ...under(["bundle"]), end: KEYS.bundle(positionOf(query)?.[0] ?? Infinity) };
    const entries = await this.#database.list(range, { limit: limit + 1, reverse: true });
    const items = entries.slice(0, limit).map(({ value }) => versionOf(parse(value)));
    return { items, next: entries.length > limit ? cursorAt([items[limit - 1].version, "bundle"]) : null };
  }

  /** Stores and activates the policy folder at `path` if that is news. It never undoes an upload or a rollback. */
  async syncFolder({ path, policy }: { path: string; policy: Bundle }): Promise<FolderSync> {
    const { files } = policy;
    const digest = digestOf(files);
    const memo = new Memo(this.#dataDir, { kind: "folder", subject: resolve(path) });
    const held = this.#folders.get(memo.path) ?? await memo.read();

    let sync = await this.#reasonToKeep(digest, held);
    if (!sync) {
      const upload = await uploadFiles(this.#database, files);
      sync = await this.#writer.write<FolderSync>(async () => {
        const kept = await this.#reasonToKeep(digest, held);
        if (kept) return { result: kept };
        const author = "system";
        const version = await this.#planVersion({ digest, author, source: "folder", size: sizeOfFiles(files), upload });
        const plan = withActivation(version, { active: await this.active(), user: author });
        this.#follower.offer(digest, policy);
        return {
          ...plan,
          result: { outcome: "activated", version: plan.result.version },
          mutations: [...plan.mutations!, { key: KEYS.folderDigest, value: JSON.stringify(digest) }],
        };
      });
    } else if (sync.outcome === "unchanged" && held !== undefined && held !== digest) {
      // The folder has caught up with an upload, and is now the latest of the folders.
      const mutations = [{ key: KEYS.folderDigest, value: JSON.stringify(digest) }];
      await this.#writer.write(() => ({ result: null, mutations }));
    }
    // Another instance may have activated this content since the snapshot was read.
    await this.#follower.refresh();
    await this.#follower.loadBundle();
    this.#folders.set(memo.path, digest);
    await memo.write(digest);
    return sync;
  }

  /** Why a folder that holds `digest`, and held `held` when this instance last loaded it, is not to be activated. */
  async #reasonToKeep(digest: string, held: string | undefined): Promise<FolderSync | undefined> {
    const entries = await this.#database.getMany([KEYS.activeBundle, KEYS.bundleDigest(digest), KEYS.folderDigest]);
    const active = parse<ActiveBundle>(entries[0]?.value);
    const version = parse<number>(entries[1]?.value);
    const latestFolder = parse<string>(entries[2]?.value) ?? held;
    if (!active) return undefined;
    if (active.digest === digest || held === digest) return { outcome: "unchanged", version };
    // Known content is a deliberate revert if this folder was up to date before it changed. Otherwise it is stale.
    const isRevert = held !== undefined && held === latestFolder;
    return version === undefined || isRevert ? undefined : { outcome: "superseded", version };
  }

  async #planVersion(content: Omit<StoredBundle, "version" | "created">): Promise<Plan<BundleVersion>> {
    const [last = 0, marker] = await Promise.all([
      this.#read<number>(KEYS.lastBundle),
      uploadMarker(this.#database, content.upload),
    ]);
    const stored: StoredBundle = { version: last + 1, created: Date.now(), ...content };
    const { version, digest, author, source } = stored;
    return {
      result: versionOf(stored),
      checks: [marker],
      mutations: [
        { key: marker.key },
        { key: KEYS.bundle(version), value: JSON.stringify(stored) },
        { key: KEYS.lastBundle, value: String(version) },
        { key: KEYS.bundleDigest(digest), value: String(version) },
      ],
      events: [{ event: "bundle.upload", user: author, version, digest, source }],
    };
  }

  async #expectActive(expected: number | undefined): Promise<ActiveBundle | undefined> {
    const active = await this.active();
    if (expected === undefined || expected === (active?.version ?? 0)) return active;
    throw new StoreConflictError(
      "stale_version",
      `Cannot change the bundle: the active version is ${active?.version ?? "none"}, not ${expected}`,
    );
  }

  async #read<T>(key: Key): Promise<T | undefined> {
    return parse<T>((await this.#database.get(key))?.value);
  }
}

function versionOf({ upload: _upload, ...version }: StoredBundle): BundleVersion {
  return version;
}

function withActivation(
  plan: Plan<BundleVersion>,
  { active, user }: { active: ActiveBundle | undefined; user: string },
): Plan<BundleVersion> {
  const pointer: ActiveBundle = { version: plan.result.version, digest: plan.result.digest, previous: active?.version };
  const mutation: Mutation = { key: KEYS.activeBundle, value: JSON.stringify(pointer) };
  const event: AuditInput = { event: "bundle.activate", user, ...pointer };
  return { ...plan, mutations: [...plan.mutations ?? [], mutation], events: [...plan.events ?? [], event] };
}
