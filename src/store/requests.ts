import { type AccessRequest, deadlineOf, grantOf, type RequestFacts, type RequestState } from "../requests/model.ts";
import type { AuditInput } from "./audit_event.ts";
import { MAX_VALUE_CHARACTERS, type Mutation, parse, splitText } from "./codec.ts";
import { type Database, type Entry, under } from "./database.ts";
import { StoreConflictError, StoreInputError } from "./errors.ts";
import { isId, KEYS } from "./layout.ts";
import { type OutboxMessage, outboxMutation } from "./outbox.ts";
import { type Page, pageOfIndex, type PageQuery } from "./page.ts";
import type { StoredGrant } from "./state.ts";
import type { Idempotency, Writer } from "./writer.ts";

/** What is stored in the same atomic write as a request. */
export interface RequestEffects {
  readonly events: readonly AuditInput[];
  readonly outbox?: readonly OutboxMessage[];
}

export interface RequestChange extends RequestEffects {
  readonly request: AccessRequest;
}

export interface NewRequestOptions extends RequestEffects {
  readonly maxPending?: number;
  readonly idempotencyKey?: string;
  /** What must be the same in a repeat. Default: the roles, resources and reason. */
  readonly asked?: unknown;
  /** Runs when the write's turn has come, and may throw to refuse it. */
  confirm?(): void;
}

export interface RequestQuery extends PageQuery {
  readonly user?: string;
  /** As last written, so a request that has just run out may still be among the open. `OPEN`: pending or approved. */
  readonly state?: RequestState | "OPEN";
  /** Mostly answered from the index, so that a request which fails it is not read. */
  readonly isVisible?: (facts: RequestFacts) => boolean;
  readonly where?: (request: AccessRequest) => boolean;
}

type IndexedFacts = Omit<RequestFacts, "id">;

const MAX_PARTS = 6;
const MAX_INDEXED_CHARACTERS = 2000;

export class Requests {
  readonly #database: Database;
  readonly #writer: Writer;

  constructor(database: Database, writer: Writer) {
    this.#database = database;
    this.#writer = writer;
  }

  /** A repeat with the same `idempotencyKey` gives the first request, as it is now. */
  async create(
    request: AccessRequest,
    options: NewRequestOptions,
  ): Promise<AccessRequest> {
    const { user, roles, resources, reason } = request;
    const { maxPending, idempotencyKey: key, asked = [roles, resources, reason] } = options;
    const id = await this.#writer.write(async () => {
      options.confirm?.();
      if (maxPending !== undefined && request.state === "PENDING") await this.#assertRoom(request, maxPending);
      if (await this.get(request.id)) throw new TypeError(`Cannot create request ${request.id}: it exists`);
      return { result: request.id, events: options.events, mutations: mutationsFor(undefined, request, options) };
    }, { idempotency: { key, scope: ["request", user], content: asked } });
    const stored = id === request.id ? request : await this.get(id);
    if (stored) return stored;
    throw new StoreConflictError(
      "idempotency_key_reused",
      `Cannot repeat the write: this Idempotency-Key made request ${id}, which has been deleted`,
    );
  }

  async get(id: string): Promise<AccessRequest | undefined> {
    return isId(id) ? (await this.#getMany([id]))[0] : undefined;
  }

  /**
   * Runs `change` on the stored request, and again if another write gets in first. When it gives nothing or throws,
   * nothing is written. The answer is the request after the change, or nothing if there is none with this ID.
   */
  async update(
    id: string,
    change: (request: AccessRequest) => RequestChange | undefined,
    idempotency?: Idempotency,
  ): Promise<AccessRequest | undefined> {
    const call = crypto.randomUUID();
    let latest: AccessRequest | undefined;
    const madeBy = await this.#writer.write<string>(async () => {
      const old = await this.get(id);
      const changed = old && change(old);
      latest = changed?.request ?? old;
      if (!changed) return { result: call };
      return { result: call, events: changed.events, mutations: mutationsFor(old, changed.request, changed) };
    }, { idempotency });
    return madeBy === call ? latest : await this.get(id);
  }

  /** Gives the request that was deleted, or nothing if there is none with this ID. `eventsOf` may throw to refuse. */
  async delete(
    id: string,
    eventsOf: (request: AccessRequest) => readonly AuditInput[],
  ): Promise<AccessRequest | undefined> {
    let old: AccessRequest | undefined;
    await this.#writer.write(async () => {
      old = await this.get(id);
      return { result: null, events: old && eventsOf(old), mutations: mutationsFor(old, undefined) };
    });
    return old;
  }

  /** Newest first. */
  list(query: RequestQuery = {}): Promise<Page<AccessRequest>> {
    const { user = "", state = "", isVisible, where } = query;
    // A request may have moved on since its index entry was read.
    const matches = (request: AccessRequest): boolean =>
      statesOf(request).includes(state) && (isVisible?.(request) ?? true) && (where?.(request) ?? true);
    const mayMatch = ({ key, value }: Entry): boolean => {
      const facts = state === "PENDING" ? null : parse<IndexedFacts | null>(value);
      return facts === null || isVisible!({ ...facts, id: key.at(-1) as string });
    };
    return pageOfIndex(this.#database, query, {
      prefix: KEYS.requestIndex(user, state),
      mayMatch: isVisible && mayMatch,
      load: async (ids) => (await this.#getMany(ids)).map((found) => found && matches(found) ? found : undefined),
    });
  }

  /** Pending and approved requests whose deadline has come, oldest deadline first. */
  due(now: number, limit = 100): Promise<AccessRequest[]> {
    return this.#before("request_due", { time: now + 1, limit });
  }

  /** Deletes requests that ended before `time`. Gives how many, which is less than all when there are many. */
  deleteClosed(time: number): Promise<number> {
    return this.#writer.write(async () => {
      const closed = await this.#before("request_closed", { time, limit: 50 });
      return { result: closed.length, mutations: closed.flatMap((request) => mutationsFor(request, undefined)) };
    });
  }

  async #before(index: string, { time, limit }: { time: number; limit: number }): Promise<AccessRequest[]> {
    const entries = await this.#database.list({ ...under([index]), end: [index, time] }, { limit });
    return (await this.#getMany(entries.map(({ key }) => key[2] as string))).filter((found) => found !== undefined);
  }

  async #assertRoom({ user, created }: AccessRequest, maxPending: number): Promise<void> {
    let pending = 0;
    for await (const { value } of this.#database.scan(under(KEYS.requestIndex(user, "PENDING")))) {
      if (parse<number>(value) > created) pending++;
    }
    if (pending < maxPending) return;
    throw new StoreConflictError(
      "too_many_pending",
      `Cannot create the request: ${user} has ${pending} pending already, and the limit is ${maxPending}. ` +
        "Revoke one, or wait for a review",
    );
  }

  async #getMany(ids: readonly string[]): Promise<(AccessRequest | undefined)[]> {
    const firsts = await this.#database.getMany(ids.map((id) => KEYS.request(id, 0)));
    return await Promise.all(firsts.map(async (first, index) => {
      if (!first || first.value.length < MAX_VALUE_CHARACTERS) return parse<AccessRequest>(first?.value);
      // The first part is read again with the others, so that all are of one moment.
      const parts = await this.#database.list(under(["request", ids[index]]), { limit: MAX_PARTS });
      return parts.length > 0 ? parse<AccessRequest>(parts.map(({ value }) => value).join("")) : undefined;
    }));
  }
}

function statesOf(request: AccessRequest): string[] {
  return deadlineOf(request) === undefined ? ["", request.state] : ["", request.state, "OPEN"];
}

/** What turns the keys of `old` into those of `request`. */
function mutationsFor(
  old: AccessRequest | undefined,
  request: AccessRequest | undefined,
  { outbox = [] }: Partial<RequestEffects> = {},
): Mutation[] {
  const mutations = new Map((old ? entriesOf(old) : []).map((entry) => [JSON.stringify(entry.key), entry]));
  const sets = (request ? entriesOf(request) : []).filter(({ key, value }) => {
    const before = mutations.get(JSON.stringify(key));
    mutations.delete(JSON.stringify(key));
    return before?.value !== value;
  });
  return [...[...mutations.values()].map(({ key }) => ({ key })), ...sets, ...outbox.map(outboxMutation)];
}

/** Every key that a request has in the store. */
export function entriesOf(request: AccessRequest): Mutation[] {
  const { id, user, created, closed = created } = request;
  const parts = splitText(JSON.stringify(request));
  if (parts.length > MAX_PARTS) {
    const limit = MAX_PARTS * MAX_VALUE_CHARACTERS;
    throw new StoreInputError("too_large", `Cannot store request ${id}: it is longer than ${limit} characters`);
  }
  const deadline = deadlineOf(request);
  const grant = grantOf(request);
  const facts = indexedFacts(request);
  const indexed = statesOf(request).flatMap((state) =>
    ["", user].map((owner) => ({
      key: [...KEYS.requestIndex(owner, state), created, id],
      value: state === "PENDING" ? String(deadline) : owner === "" ? facts : "null",
    }))
  );
  return [
    ...parts.map((value, part) => ({ key: KEYS.request(id, part), value })),
    ...indexed,
    { key: deadline === undefined ? KEYS.requestClosed(closed, id) : KEYS.requestDue(deadline, id), value: "null" },
    ...grant ? [{ key: KEYS.grant(id), value: JSON.stringify({ user, created, grant } satisfies StoredGrant) }] : [],
  ];
}

function indexedFacts({ user, roles, resources, reason, annotations }: AccessRequest): string {
  const text = JSON.stringify({ user, roles, resources, reason, annotations } satisfies IndexedFacts);
  return text.length <= MAX_INDEXED_CHARACTERS ? text : "null";
}
