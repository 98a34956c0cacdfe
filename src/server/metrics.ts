import { X509Certificate } from "node:crypto";
import process from "node:process";
import manifest from "../../deno.json" with { type: "json" };
import type { ApiContext } from "../api/context.ts";
import { readinessFaults } from "../api/health.ts";
import type { Address } from "../config/deployment.ts";
import type { GatewayStats } from "../gateway/gateway.ts";
import { LATENCY_BOUNDS } from "../gateway/tally.ts";
import type { StoreStats } from "../store/store.ts";
import { listenFailure, urlOf } from "./address.ts";
import type { AnswerObserver } from "./app.ts";
import { counter, gauge, histogram, type Sample } from "./exposition.ts";
import type { ConnectionLimit } from "./limits.ts";
import type { Tls } from "./tls.ts";

interface Sources {
  readonly context: ApiContext;
  readonly connections: ConnectionLimit;
  readonly tls: Tls | undefined;
}

export interface Metrics extends AsyncDisposable {
  readonly url: string;
  readonly observe: AnswerObserver;
}

/** Serves `/metrics`. No label holds a user, a cluster or a path, so no client can add a series. */
export function serveMetrics(address: Address, sources: Sources): Metrics {
  const answers = new Map<string, Sample>();

  function scrape(request: Request): Response {
    if (!/^[^/]*\/\/[^/]*\/metrics(\?|$)/.test(request.url)) return new Response("See /metrics\n", { status: 404 });
    const families = [
      ...gatewayMetrics(sources.context.gateway.stats()),
      counter("postern_api_requests_total", "Answers of the API and the console.", [...answers.values()]),
      ...storeMetrics(sources.context.store.stats()),
      ...serverMetrics(sources),
    ];
    return new Response(families.join(""), { headers: { "Content-Type": "text/plain; version=0.0.4; charset=utf-8" } });
  }

  try {
    const server = Deno.serve({ hostname: address.host, port: address.port, onListen() {} }, scrape);
    return {
      url: `${urlOf({ ...address, port: server.addr.port }, false)}/metrics`,
      observe({ route, status }) {
        const key = `${status} ${route}`;
        answers.set(key, { labels: { route, code: String(status) }, value: (answers.get(key)?.value ?? 0) + 1 });
      },
      [Symbol.asyncDispose]: () => server.shutdown(),
    };
  } catch (error) {
    throw listenFailure(error, address, "metrics_listen");
  }
}

function gatewayMetrics(stats: GatewayStats): string[] {
  const requests = stats.requests.map(({ allowed, status, count }) => ({
    labels: { decision: allowed ? "allow" : "refuse", status },
    value: count,
  }));
  const failures = [...stats.originFailures].map(([fault, value]) => ({ labels: { fault }, value }));
  return [
    counter("postern_kube_requests_total", "Answers on cluster routes.", requests),
    histogram("postern_kube_response_seconds", "Time to a cluster response's headers.", {
      bounds: LATENCY_BOUNDS.map((milliseconds) => milliseconds / 1000),
      counts: stats.latencyCounts,
      sum: stats.latencySum / 1000,
    }),
    gauge("postern_kube_requests_in_flight", "Open cluster requests, streams included.", stats.inFlight),
    gauge("postern_streams", "Open watches, logs and sessions.", stats.streams),
    counter("postern_streams_cut_total", "Streams ended by a lock, a policy or a deadline.", stats.streamsCut),
    counter("postern_failed_logins_total", "Tokens that were refused.", stats.failedLogins),
    counter("postern_origin_failures_total", "Requests that an origin failed.", failures),
  ];
}

function storeMetrics(stats: StoreStats): string[] {
  return [
    gauge("postern_store_fresh", "1 while the store confirms the snapshot.", Number(stats.fresh)),
    gauge("postern_store_snapshot_age_seconds", "Time since the store confirmed the snapshot.", stats.age / 1000),
    gauge("postern_store_revision", "The snapshot's revision.", stats.revision),
    gauge("postern_store_calls_in_flight", "Calls that the store has not answered.", stats.callsInFlight),
    gauge("postern_locks", "Locks in the snapshot.", stats.locks),
    gauge("postern_grants", "Approved requests in the snapshot.", stats.grants),
    gauge("postern_audit_events_waiting", "Audit events that are not stored yet.", stats.auditWaiting),
    counter("postern_audit_events_lost_total", "Audit events that were dropped.", [
      { labels: { from: "store" }, value: stats.auditLost },
      { labels: { from: "file" }, value: stats.auditCopyLost },
    ]),
  ];
}

function serverMetrics({ context, connections, tls }: Sources): string[] {
  const { rss, heapUsed } = Deno.memoryUsage();
  const cpu = process.cpuUsage();
  const expiry = tls ? Date.parse(new X509Certificate(tls.certificate.cert).validTo) / 1000 : [];
  return [
    gauge("postern_build_info", "The release.", [{ labels: { version: manifest.version }, value: 1 }]),
    gauge("postern_ready", "1 while /readyz answers 200.", Number(readinessFaults(context).length === 0)),
    gauge("postern_bundle_version", "The bundle in force, or 0.", context.store.snapshot.bundle?.version ?? 0),
    gauge("postern_certificate_expiry_seconds", "When the served certificate ends, in Unix time.", expiry),
    gauge("postern_connections", "Open client connections.", connections.open),
    counter("postern_connections_refused_total", "Connections past an address's limit.", connections.refused),
    gauge("postern_heap_bytes", "JavaScript heap in use.", heapUsed),
    gauge("process_resident_memory_bytes", "Resident memory.", rss),
    counter("process_cpu_seconds_total", "User and system CPU time.", (cpu.user + cpu.system) / 1e6),
  ];
}
