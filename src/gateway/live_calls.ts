import type { KubeDecision, Permission } from "../kube/decide.ts";
import { isRefusal, type Refusal, refuse } from "../kube/status.ts";
import { isSameFilter } from "../kube/verdict.ts";
import { formatDuration } from "../policy/duration.ts";
import type { Admission } from "./admission.ts";
import type { Call, CallContext } from "./call.ts";
import type { Caller } from "./caller.ts";
import { findCluster } from "./clusters.ts";
import { judge, withoutGrants } from "./judge.ts";
import { Roster } from "./roster.ts";
import { checkRecordable } from "./session.ts";

const TICK = 200;
const STOPPING = refuse(503, "this Postern instance is stopping: try again");
const MOVED = refuse(503, "this cluster has been moved to another origin: try again");
const OTHER_PRINCIPALS = refuse(
  403,
  "your roles no longer give the Kubernetes user and groups that this was opened with",
);
const DRAIN_TIME = 2500;

interface Usage {
  requests: number;
  streams: number;
}

/** The calls that are under way: it counts them for each user, and decides them again when anything changes. */
export class LiveCalls {
  streams = 0;
  readonly #context: CallContext;
  readonly #admission: Admission;
  readonly #calls = new Roster<Call>();
  readonly #usage = new Map<string, Usage>();
  readonly #timer: ReturnType<typeof setInterval>;
  readonly #unsubscribe: () => void;
  #wasFresh = true;
  #isClosed = false;

  constructor(context: CallContext, admission: Admission) {
    this.#context = context;
    this.#admission = admission;
    this.#unsubscribe = context.store.onChange(() => this.#check(true));
    this.#timer = setInterval(() => this.#check(false), TICK);
  }

  get size(): number {
    return this.#calls.size;
  }

  /** Takes the call in, unless its user has too many. It leaves by itself when it is over. */
  enter(call: Call): Refusal | undefined {
    if (this.#isClosed) return STOPPING;
    const { user } = call.identity;
    const usage = this.#usage.get(user) ?? { requests: 0, streams: 0 };
    const refusal = this.#findExcess(call, usage);
    if (refusal) return refusal;
    const kind = call.isStream ? "streams" : "requests";
    usage[kind]++;
    if (call.isStream) this.streams++;
    this.#usage.set(user, usage);
    const seat = this.#calls.add(call);
    call.onOver(() => {
      this.#calls.remove(seat);
      usage[kind]--;
      if (call.isStream) this.streams--;
    });
    return undefined;
  }

  /** Whether a stream that has entered is one more than the roles allow. */
  findExcessOfStreams(call: Call, { options }: Permission): Refusal | undefined {
    if (!call.isStream || options.max_kubernetes_connections === 0) return undefined;
    const others = (this.#usage.get(call.identity.user)?.streams ?? 0) - 1;
    const isExcess = others >= options.max_kubernetes_connections;
    return isExcess ? tooManyStreams(others, "max_kubernetes_connections in your roles") : undefined;
  }

  /** Ends streams at once, and gives other requests a moment to finish. */
  async close(): Promise<void> {
    this.#isClosed = true;
    for (const call of this.#calls) if (call.isStream) call.cut(STOPPING);
    const deadline = Date.now() + DRAIN_TIME;
    while (this.#calls.size > 0 && Date.now() < deadline) await new Promise((resolve) => setTimeout(resolve, 20));
    for (const call of this.#calls) call.cut(STOPPING);
    clearInterval(this.#timer);
    this.#unsubscribe();
  }

  #findExcess({ isStream }: Call, { requests, streams }: Usage): Refusal | undefined {
    const { streamsPerUser, requestsInFlightPerUser } = this.#context.deployment.limits;
    if (isStream) return streams < streamsPerUser ? undefined : tooManyStreams(streams, "streams_per_user");
    if (requests < requestsInFlightPerUser) return undefined;
    return refuse(429, `you have ${requests} requests under way, the limit of requests_in_flight_per_user`);
  }

  #check(hasSnapshotChanged: boolean): void {
    const now = Date.now();
    const isFresh = this.#context.store.isFresh();
    const everything = hasSnapshotChanged || isFresh !== this.#wasFresh;
    this.#wasFresh = isFresh;
    // Here and not as each call ends, which would churn the map as it would a `Set` of calls.
    for (const [user, usage] of this.#usage) if (usage.requests + usage.streams === 0) this.#usage.delete(user);
    for (const call of this.#calls) {
      // A call that still waits for its body has not been decided, and will be on the snapshot of that moment.
      if (call.permission === undefined) continue;
      try {
        if (everything || now >= Math.min(call.caller.changesAt, call.caller.loginExpires)) {
          this.#decideAgain(call, now);
        }
        const overdue = call.isStream && !call.isOver ? findOverdue(call, now) : undefined;
        if (overdue) this.#cut(call, overdue);
      } catch (error) {
        call.fail(error);
      }
    }
  }

  #decideAgain(call: Call, now: number): void {
    const caller = this.#admission.admit(call.identity, now);
    if (isRefusal(caller)) return this.#cut(call, caller);
    const decision = judge(this.#context, caller, call, now);
    const { permission } = call;
    const unrecordable = decision.allowed ? checkRecordable(call, decision) : undefined;
    if (unrecordable) return this.#cut(call, unrecordable);
    if (decision.allowed && call.isStream && !isSameFilter(permission.items, decision.items)) return this.#cut(call);

    const kept = carriesOn(decision, permission) ? decision : this.#decideWithoutNewGrants(call, caller, now);
    if (!kept.allowed || !carriesOn(kept, permission)) {
      if (!decision.allowed) return this.#cut(call, decision);
      return this.#cut(call, keepsPrincipals(decision, permission) ? undefined : OTHER_PRINCIPALS);
    }
    if (hasMoved(call, caller)) return this.#cut(call, MOVED);
    call.caller = caller;
    // The origin goes on with the principals that it was given.
    call.permission = { ...kept, user: permission.user, groups: permission.groups };
  }

  /** A grant that came later may name another Kubernetes user, or show more. That is no reason to end what was open before it. */
  #decideWithoutNewGrants(call: Call, caller: Caller, now: number): KubeDecision {
    const later = caller.grants.filter(({ id }) => !call.permission.grants.includes(id));
    const access = withoutGrants(caller, later);
    return judge(this.#context, { ...caller, access, grants: access.grants }, call, now);
  }

  #cut(call: Call, refusal?: Refusal): void {
    this.#context.tally.streamsCut++;
    call.cut(refusal);
  }
}

function tooManyStreams(open: number, limit: string): Refusal {
  return refuse(429, `you have ${open} watches, logs or sessions open, the limit of ${limit}: close one`);
}

function carriesOn(decision: KubeDecision, before: Permission): boolean {
  return decision.allowed && keepsPrincipals(decision, before) && isSameFilter(before.items, decision.items);
}

/** The origin let the call in as a certain user with certain groups, so it may go on only while it has them all. */
function keepsPrincipals({ user, groups }: Permission, before: Permission): boolean {
  return user === before.user && before.groups.every((group) => groups.includes(group));
}

/** Whether the cluster's name now stands for another origin than the one that the call is connected to. */
function hasMoved(call: Call, { bundle }: Caller): boolean {
  return findCluster(bundle.policy, call.context.deployment.site, call.site, call.cluster)?.origin !== call.link.name;
}

function findOverdue({ permission: { options }, identity, lastActive }: Call, now: number): Refusal | undefined {
  if (options.disconnect_expired_cert && now >= identity.disconnectAt) {
    return refuse(401, "your token has expired, and your roles set disconnect_expired_cert");
  }
  if (options.client_idle_timeout > 0 && now - lastActive >= options.client_idle_timeout) {
    return refuse(
      408,
      `idle for ${formatDuration(options.client_idle_timeout)}, the client_idle_timeout of your roles`,
    );
  }
  return undefined;
}
