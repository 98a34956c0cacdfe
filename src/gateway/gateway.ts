import type { Identity } from "../identity/identity.ts";
import type { Access } from "../kube/access.ts";
import { isRefusal, type Refusal, refuse } from "../kube/status.ts";
import type { Cluster } from "../policy/model.ts";
import { Admission } from "./admission.ts";
import { Call } from "./call.ts";
import type { Caller } from "./caller.ts";
import { type ChainParts, runChain } from "./chain.ts";
import type { Exchange } from "./exchange.ts";
import { type ListedObject, listObjects } from "./list_objects.ts";
import { LiveCalls } from "./live_calls.ts";
import { OriginLink } from "./origin_link.ts";
import { sendRefusal } from "./refusal_reply.ts";
import { readRequestHeaders, type RequestHeaders } from "./request_headers.ts";
import type { Services } from "./services.ts";
import { type RequestCount, Tally } from "./tally.ts";

export interface GatewayStats {
  readonly requests: readonly RequestCount[];
  /** By the buckets of `LATENCY_BOUNDS`, and one more. Not cumulative. */
  readonly latencyCounts: readonly number[];
  /** In milliseconds. */
  readonly latencySum: number;
  /** Streams included. */
  readonly inFlight: number;
  readonly streams: number;
  /** Ended by a lock, a change of policy or a deadline. */
  readonly streamsCut: number;
  readonly failedLogins: number;
  /** By kind of fault. */
  readonly originFailures: ReadonlyMap<string, number>;
}

export interface Gateway {
  /** Answers a request on a cluster route. It never throws. */
  handle(exchange: Exchange): void;
  /** Verifies an `Authorization` header and admits its user. Failures are counted and audited. */
  authenticate(authorization: string | undefined, clientAddress: string): Promise<Caller | Refusal>;
  /** The caller as of now, unless a lock, the age of the login or a stale store shuts them out. */
  admit(identity: Identity): Caller | Refusal;
  listObjects(access: Access, cluster: Cluster, target: string, signal?: AbortSignal): Promise<ListedObject[]>;
  stats(): GatewayStats;
  close(): Promise<void>;
}

export function createGateway(services: Services): Gateway {
  const { deployment, log } = services;
  const tally = new Tally(log);
  const context = { ...services, tally };
  const admission = new Admission(services);
  const live = new LiveCalls(context, admission);
  const links = new Map<string, OriginLink>();
  const parts: ChainParts = { admission, live, linkTo };

  function linkTo(name: string): OriginLink | undefined {
    const origin = links.has(name) ? undefined : deployment.origins.get(name);
    if (origin) links.set(name, new OriginLink(origin, services));
    return links.get(name);
  }

  function begin(exchange: Exchange, headers: RequestHeaders, identity: Identity | Refusal): void {
    if (isRefusal(identity)) {
      tally.answered(identity.code, false, 0);
      return sendRefusal(exchange, identity);
    }
    const call = new Call(context, exchange, headers, identity);
    try {
      runChain(call, parts)?.catch((error: unknown) => call.fail(error));
    } catch (error) {
      call.fail(error);
    }
  }

  function failClosed(exchange: Exchange, error: unknown): void {
    log.error("a cluster request failed", { error });
    sendRefusal(exchange, refuse(500, "Postern failed while checking your token: its log has the cause"));
  }

  return {
    handle(exchange): void {
      try {
        const headers = readRequestHeaders(exchange.headers);
        const identity = admission.identify(headers.authorization, exchange.clientAddress);
        if (!(identity instanceof Promise)) return begin(exchange, headers, identity);
        identity.then((known) => begin(exchange, headers, known)).catch((error) => failClosed(exchange, error));
      } catch (error) {
        failClosed(exchange, error);
      }
    },
    authenticate: (authorization, clientAddress) => admission.authenticate(authorization, clientAddress),
    admit: (identity) => admission.admit(identity, Date.now()),
    listObjects: (access, cluster, target, signal) =>
      listObjects(linkTo(cluster.origin), { access, site: cluster.site ?? deployment.site, cluster, target, signal }),
    stats: () => ({
      requests: tally.requests,
      latencyCounts: tally.latencyCounts,
      latencySum: tally.latencySum,
      inFlight: live.size,
      streams: live.streams,
      streamsCut: tally.streamsCut,
      failedLogins: admission.failedLogins.total,
      originFailures: tally.originFailures,
    }),
    async close(): Promise<void> {
      await live.close();
      for (const link of links.values()) link.close();
    },
  };
}
