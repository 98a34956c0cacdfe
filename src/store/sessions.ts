import type { Audit } from "./audit.ts";
import { pack, parse, unpack } from "./codec.ts";
import { type Database, under, type Write } from "./database.ts";
import { isId, KEYS } from "./layout.ts";
import { LiveSession, type SessionHost } from "./live_session.ts";
import { type Page, pageOfIndex, type PageQuery } from "./page.ts";
import { type NewSession, sessionEvent, sessionMutations, type SessionRecord } from "./session_record.ts";
import { DAY } from "./timing.ts";

export interface SessionQuery extends PageQuery {
  /** Absent: both live and ended ones. */
  readonly live?: boolean;
  readonly where?: (session: SessionRecord) => boolean;
}

/** An instance that has not renewed its lease for this long is taken for dead, and its sessions for ended. */
export const SESSION_LEASE = 30_000;
const RENEW_EVERY = 5000;
/** Compressed. It leaves room in one value for how the session ends. */
const MAX_RECORD_BYTES = 50_000;
/** In a long outage, ended sessions beyond this many are left with their audit events only. */
const MAX_UNSTORED = 10_000;

/** Records of exec, attach and port-forward sessions, and their recordings. It writes their audit events too. */
export class Sessions {
  readonly #database: Database;
  readonly #host: SessionHost;
  /** Live, or ended and not yet stored. */
  readonly #own = new Set<LiveSession>();
  #renewedAt = 0;

  constructor(database: Database, audit: Audit) {
    const instance = crypto.randomUUID();
    const lease = (): Write => ({ key: KEYS.lease(instance), value: String(Date.now()), expireIn: DAY });
    this.#database = database;
    this.#host = { database, audit, instance, lease, waitingBytes: 0 };
  }

  /** Does not wait for the store: `stored()` of the result does. */
  start(session: NewSession): LiveSession {
    const { id = crypto.randomUUID(), participants = [session.user] } = session;
    const record: SessionRecord = { ...session, id, participants, started: Date.now() };
    pack(record, "the session", MAX_RECORD_BYTES);
    const live = new LiveSession(record, this.#host);
    this.#own.add(live);
    this.#host.audit.record(sessionEvent(record));
    live.stored().catch(() => {});
    return live;
  }

  async get(id: string): Promise<SessionRecord | undefined> {
    return isId(id) ? (await this.#getMany([id]))[0] : undefined;
  }

  /** Newest first. */
  list(query: SessionQuery = {}): Promise<Page<SessionRecord>> {
    const { live, where } = query;
    const matches = (session: SessionRecord): boolean =>
      (live === undefined || live === (session.ended === undefined)) && (where?.(session) ?? true);
    return pageOfIndex(this.#database, query, {
      prefix: KEYS.sessionIndex(live === undefined ? "all" : live ? "live" : "ended"),
      load: async (ids) => (await this.#getMany(ids)).map((found) => found && matches(found) ? found : undefined),
    });
  }

  /** The recording as it was appended, in pieces that may end anywhere. */
  async *readRecording(id: string): AsyncGenerator<Uint8Array> {
    if (!isId(id)) return;
    for await (const { value } of this.#database.scan(under(["recording", id]), { batch: 50 })) {
      yield value as Uint8Array;
    }
  }

  /** Stores what this instance's sessions have waiting, and renews its lease. */
  async flush(): Promise<void> {
    for (const session of this.#own) {
      const isDone = session.isStored || (this.#own.size > MAX_UNSTORED && !session.record.recorded);
      if (session.record.ended !== undefined && isDone) this.#own.delete(session);
    }
    const now = Date.now();
    if (this.#own.size > 0 && now - this.#renewedAt >= RENEW_EVERY) {
      await this.#database.commit([], [this.#host.lease()]);
      if (Date.now() - this.#renewedAt > SESSION_LEASE / 2) this.#own.forEach((session) => session.reassert());
      this.#renewedAt = now;
    }
    const waiting = [...this.#own].filter((session) => !session.isStored);
    while (waiting.length > 0) await Promise.all(waiting.splice(0, 32).map((session) => session.stored()));
  }

  /** Ends every session that this instance still serves. */
  endAll(reason: string): void {
    for (const session of this.#own) session.end(reason);
  }

  /** Ends the sessions of instances that have stopped renewing their lease. */
  async endOrphans(now: number): Promise<void> {
    const renewals = new Map<string, number | undefined>([[this.#host.instance, now]]);
    for await (const { key, value } of this.#database.scan(under(KEYS.sessionIndex("live")))) {
      const instance = parse<string>(value);
      if (!renewals.has(instance)) {
        renewals.set(instance, parse((await this.#database.get(KEYS.lease(instance)))?.value));
      }
      const renewed = renewals.get(instance) ?? 0;
      if (now - renewed < SESSION_LEASE) continue;
      const entry = await this.#database.get(KEYS.session(key.at(-1) as string));
      const old = entry && unpack<SessionRecord>(entry.value);
      if (!old || old.ended !== undefined) continue;
      const record = { ...old, ended: Math.max(renewed, old.started), endReason: "its gateway stopped answering" };
      if (!await this.#database.commit([entry], sessionMutations(record, instance))) continue;
      this.#host.audit.record(sessionEvent(record));
    }
  }

  /** Deletes sessions that ended before `time`, with their recordings. */
  async deleteEnded(time: number): Promise<void> {
    const prefix = KEYS.sessionIndex("ended");
    for await (const { key } of this.#database.scan({ ...under(prefix), end: [...prefix, time] })) {
      const record = await this.get(key.at(-1) as string);
      if (record?.ended === undefined || record.ended >= time) continue;
      await this.#database.deleteRange(under(["recording", record.id]));
      await this.#database.commit([], sessionMutations(record, "").map(({ key }) => ({ key })));
    }
  }

  async #getMany(ids: readonly string[]): Promise<(SessionRecord | undefined)[]> {
    const entries = await this.#database.getMany(ids.map(KEYS.session));
    return entries.map((entry) => entry && unpack<SessionRecord>(entry.value));
  }
}
