import type { Log } from "../config/log.ts";
import type { Bundle } from "../policy/bundle.ts";
import { loadStoredBundle } from "./bundle_content.ts";
import { readChanges } from "./change_log.ts";
import type { Mutation } from "./codec.ts";
import { type Database, type Entry, unavailable } from "./database.ts";
import { messageOf, StoreUnavailableError } from "./errors.ts";
import { type Head, parseHead, usable } from "./head.ts";
import { Snapshot } from "./snapshot.ts";
import { type ActiveBundle, State } from "./state.ts";
import { coalesce, pause, repeat } from "./timing.ts";

export interface Changes {
  /** IDs of the access requests that were created, changed or deleted, through any instance. */
  readonly requests: readonly string[];
  /** The whole state was read anew, so `requests` may be missing some. */
  readonly skipped: boolean;
}

export type ChangeListener = (snapshot: Snapshot, changes: Changes) => void;

export const POLL_INTERVAL = 200;
/** A snapshot is fresh for this long after the store last confirmed it. */
export const FRESH_FOR = 5000;
/** How long it stays fresh while a newer bundle is fetched and compiled, which all instances do at the same time. */
const BUNDLE_GRACE = 60_000;
/** Further behind than this, reading the state is cheaper than replaying the log. */
const MAX_REPLAY = 2000;

/** Keeps a snapshot in step with the store. */
export class Follower {
  snapshot: Snapshot = Snapshot.EMPTY;
  /** Why the last refresh failed. */
  problem?: string;
  /** Brings the snapshot to the store's revision, but does not wait for a new bundle to compile. */
  readonly refresh: () => Promise<void> = coalesce(() => this.#refresh());
  /** Settles when the snapshot has the active bundle, or says why that does not load. */
  readonly loadBundle: () => Promise<void> = coalesce(() => this.#loadBundle());
  readonly #database: Database;
  readonly #log: Log;
  readonly #listeners = new Set<ChangeListener>();
  #head: Head;
  #state = new State();
  #hasState = false;
  #confirmedAt = -Infinity;
  /** The bundle that the snapshot reflects, loaded or not. */
  #reflected?: ActiveBundle;
  /** Since when another one has been active. */
  #bundleBehindSince = Infinity;
  #offered?: { readonly digest: string; readonly policy: Bundle };

  constructor(database: Database, { head, log }: { head: Head; log: Log }) {
    this.#database = database;
    this.#head = head;
    this.#log = log;
  }

  get head(): Head {
    return this.#head;
  }

  get grantCount(): number {
    return this.#state.grantCount;
  }

  /** How long ago the store last confirmed the snapshot. */
  get age(): number {
    return performance.now() - this.#confirmedAt;
  }

  isFresh(): boolean {
    const staleFrom = Math.min(this.#confirmedAt + FRESH_FOR, this.#bundleBehindSince + BUNDLE_GRACE);
    return performance.now() < staleFrom && this.#database.distrust === undefined;
  }

  onChange(listener: ChangeListener): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Spares compiling a bundle that is about to become active. */
  offer(digest: string, policy: Bundle): void {
    this.#offered = { digest, policy };
  }

  /** The head in `entry`, if it continues `known`, the head that this instance had before it asked. */
  trust(entry: Entry | undefined, known: Head): Head {
    if (!entry) throw unavailable("it has been emptied. Restore it from a backup");
    let head: Head;
    try {
      head = parseHead(entry);
    } catch (cause) {
      throw new StoreUnavailableError(messageOf(cause), { cause });
    }
    usable(head);
    if (head.store !== known.store) throw unavailable("another store has taken its place");
    if (head.revision >= known.revision) return head;
    throw unavailable(`it went back from revision ${known.revision} to ${head.revision}. Restart to accept that`);
  }

  /** Makes a write of this instance visible, without a read if nothing came between. */
  async committed(from: Head, to: Head, mutations: readonly Mutation[]): Promise<void> {
    if (this.#head.write === from.write) this.#advance(to, mutations);
    else if (this.#head.revision < to.revision) await this.refresh();
  }

  /** Polls and watches until `signal` aborts. The watch is quicker, but only a read proves that the store is there. */
  async follow(signal: AbortSignal): Promise<void> {
    const poll = async (): Promise<void> => {
      await this.refresh();
      if (this.problem) this.#log.info("store is back", { revision: this.#head.revision });
      this.problem = undefined;
    };
    const onError = (error: unknown): void => {
      if (this.problem !== messageOf(error)) this.#log.error("store is unavailable", { error: messageOf(error) });
      this.problem = messageOf(error);
    };
    await Promise.all([repeat(poll, { every: POLL_INTERVAL, signal, onError }), this.#watch(signal)]);
  }

  async #watch(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        const sink = new WritableStream({ write: () => void this.refresh().catch(() => {}) });
        await this.#database.watchHead().pipeTo(sink, { signal });
      } catch {
        // Polling goes on, and reports an outage.
      }
      await pause(5000, signal);
    }
  }

  async #refresh(): Promise<void> {
    const asked = performance.now();
    const known = this.#head;
    const entry = await this.#database.probe();
    let head: Head;
    try {
      head = this.trust(entry, known);
      this.#database.distrust = undefined;
    } catch (error) {
      this.#database.distrust = messageOf(error).replace(/^Cannot \w+ the store: /, "");
      throw error;
    }
    if (!this.#hasState || (head.write !== this.#head.write && head.revision >= this.#head.revision)) {
      await this.#catchUp(head);
    }
    this.#confirmedAt = asked;
    if (this.#bundleBehindSince !== Infinity) this.loadBundle().catch(() => {});
  }

  async #catchUp(head: Head): Promise<void> {
    const from = this.#head;
    const isNear = this.#hasState && head.revision - from.revision <= MAX_REPLAY;
    const mutations = isNear ? await readChanges(this.#database, from, head) : undefined;
    // A write of this instance may have been applied meanwhile. Replaying it again, in order, does no harm.
    if (mutations) return this.#head.revision < head.revision ? this.#advance(head, mutations) : undefined;

    const state = await State.read(this.#database);
    const latest = this.trust(await this.#database.probe(), head);
    const meanwhile = await readChanges(this.#database, head, latest);
    if (!meanwhile) throw unavailable("it was replaced while it was being read");
    if (this.#head.revision > latest.revision) return;
    this.#state = state;
    this.#hasState = true;
    this.#advance(latest, meanwhile, true);
  }

  #advance(head: Head, mutations: readonly Mutation[], skipped = false): void {
    for (const mutation of mutations) this.#state.apply(mutation);
    this.#head = head;
    const requests = new Set(mutations.filter(({ key }) => key[0] === "request").map(({ key }) => key[1] as string));
    this.#publish(this.#state.onto(this.snapshot, head.revision), { requests: [...requests], skipped });
  }

  /** A bundle that needs no compiling goes in at once. Otherwise the old one serves meanwhile, under the new locks. */
  #publish(snapshot: Snapshot, changes: Changes): void {
    const active = this.#state.activeBundle;
    if (!isSame(active, this.#reflected)) {
      const policy = [snapshot.bundle, this.#offered].find((known) => known?.digest === active?.digest)?.policy;
      if (!active || policy) {
        const bundle = active && policy && { version: active.version, digest: active.digest, policy };
        snapshot = snapshot.with({ bundle, bundleError: undefined });
        this.#reflected = active;
        this.#offered = undefined;
      }
    }
    const isBehind = !isSame(active, this.#reflected);
    this.#bundleBehindSince = isBehind ? Math.min(this.#bundleBehindSince, performance.now()) : Infinity;
    this.snapshot = snapshot;
    for (const listener of this.#listeners) {
      try {
        listener(snapshot, changes);
      } catch (error) {
        this.#log.error("store listener failed", { error });
      }
    }
  }

  async #loadBundle(): Promise<void> {
    while (!isSame(this.#state.activeBundle, this.#reflected)) {
      const active = this.#state.activeBundle!;
      const isWanted = (): boolean =>
        isSame(this.#state.activeBundle, active) && !isSame(this.#reflected, active) && !this.#database.isClosed;
      let result: Pick<Snapshot, "bundle" | "bundleError">;
      try {
        const policy = await loadStoredBundle(this.#database, active.version, isWanted);
        result = { bundle: policy && { version: active.version, digest: active.digest, policy } };
      } catch (error) {
        if (error instanceof StoreUnavailableError) throw error;
        result = { bundleError: `Bundle ${active.version} does not load: ${messageOf(error)}` };
        this.#log.error("active bundle does not load", { version: active.version, error: messageOf(error) });
      }
      if (!isWanted()) continue;
      this.#reflected = active;
      const { bundle, bundleError } = result;
      this.#publish(this.snapshot.with({ bundle, bundleError }), { requests: [], skipped: false });
    }
  }
}

function isSame(a: ActiveBundle | undefined, b: ActiveBundle | undefined): boolean {
  return a?.version === b?.version && a?.digest === b?.digest;
}
