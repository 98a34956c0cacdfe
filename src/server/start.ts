import type { ApiContext } from "../api/context.ts";
import type { Deployment } from "../config/deployment.ts";
import { createLog, type Log } from "../config/log.ts";
import { createGateway } from "../gateway/gateway.ts";
import { createAuthenticator } from "../identity/authenticator.ts";
import { createSigner } from "../identity/signer.ts";
import { repeat } from "../store/timing.ts";
import { isWildcard, listenFailure, urlOf } from "./address.ts";
import { createApp } from "./app.ts";
import { trustProxies } from "./client_address.ts";
import { listenWithDeno } from "./deno_listener.ts";
import { isOnDenoDeploy, openServingStore } from "./deployed_store.ts";
import { ConnectionLimit, WriteLimit } from "./limits.ts";
import { type Listener, type ListenerOptions, TIMEOUTS } from "./listener.ts";
import { listenWithNode } from "./node_listener.ts";
import { loadPolicyFolder, syncPolicyFolder, warnAboutBundle } from "./policy_folder.ts";
import { keepRequests } from "./request_upkeep.ts";
import { Router } from "./router.ts";
import { certificateRenewal, openTls } from "./tls.ts";

export interface RunningServer {
  /** Where it listens, with the real port. */
  readonly url: string;
  readonly metricsUrl: string | undefined;
  readonly context: ApiContext;
  /** Reads the policy folder and the certificate again. A fault is logged, and changes nothing. */
  reload(): Promise<void>;
  /** Lets short requests finish, ends streams, and stores the audit events that wait. */
  stop(): Promise<void>;
}

/** A little longer than the gateway waits for its own requests, and half of the five seconds that a host may give. */
const GRACE = 2600;
const CERTIFICATE_CHECK = 5000;

export async function startServer(
  deployment: Deployment,
  { log = createLog({ level: deployment.logLevel }) }: { log?: Log } = {},
): Promise<RunningServer> {
  // If a step fails, those before it are undone. A stop undoes them all, the last first.
  await using parts = new AsyncDisposableStack();
  const stopping = new AbortController();
  const { signal } = stopping;

  // Deno Deploy ends TLS itself.
  const tls = isOnDenoDeploy() ? undefined : await openTls(deployment);
  const router = new Router(log);
  const proxies = trustProxies(deployment.trustedProxies);
  const connections = new ConnectionLimit(deployment.limits.connectionsPerAddress, proxies.includes);
  const listener = await listen(deployment, {
    address: deployment.listen,
    certificate: tls?.certificate,
    timeouts: TIMEOUTS,
    log,
    handle: router.handle,
    clientAddress: proxies.clientAddress,
    admit: (peer) => connections.admit(peer),
  });
  let closing: Promise<void> | undefined;
  const closeListener = (grace: number) => closing ??= listener.close(grace);
  parts.defer(() => closeListener(0));
  const url = urlOf({ ...deployment.listen, port: listener.port }, tls !== undefined);
  const publicUrl = deployment.publicUrl ?? url;
  if (!deployment.publicUrl && (isOnDenoDeploy() || isWildcard(deployment.listen.host))) {
    log.warn("public_url is not set, so kubeconfigs and links will work on this machine only", { url });
  }

  const store = parts.use(await openServingStore(deployment, log));
  const keys = () => store.snapshot.signingKeys;
  const signer = createSigner({ site: deployment.site, keys, publicUrl });
  const authenticator = createAuthenticator({ issuers: deployment.issuers, keys, log });
  parts.defer(() => authenticator.close());
  const gateway = createGateway({ deployment, store, authenticator, signer, log });
  let upkeep: Promise<unknown> = Promise.resolve();
  parts.defer(async () => {
    stopping.abort();
    await Promise.all([closeListener(GRACE), gateway.close(), upkeep]);
  });

  const writes = new WriteLimit(deployment.limits.apiWritesPerMinute);
  const context: ApiContext = {
    deployment,
    store,
    gateway,
    signer,
    authenticator,
    log,
    publicUrl,
    caCertificate: tls?.ca,
    stopping: signal,
    chargeWrite: (user) => writes.charge(user, performance.now()),
  };
  const metrics = deployment.metricsListen &&
    parts.use((await import("./metrics.ts")).serveMetrics(deployment.metricsListen, { context, connections, tls }));
  router.destinations = { gateway, app: createApp(context, metrics?.observe).fetch, publicUrl };
  warnAboutBundle(store, deployment, log);
  upkeep = keepRequests(context);

  const renewCertificate = tls ? certificateRenewal(tls, listener, log) : () => Promise.resolve();
  repeat(renewCertificate, { every: CERTIFICATE_CHECK, signal });

  const running = parts.move();
  let stopped: Promise<void> | undefined;
  return {
    url,
    metricsUrl: metrics?.url,
    context,
    reload: () => renewCertificate().then(() => reloadPolicies(context)),
    stop: () => stopped ??= running.disposeAsync(),
  };
}

async function listen({ listener }: Deployment, options: ListenerOptions): Promise<Listener> {
  const usesDeno = listener === "deno" || (listener === "auto" && isOnDenoDeploy());
  try {
    return usesDeno ? listenWithDeno(options) : await listenWithNode(options);
  } catch (error) {
    throw listenFailure(error, options.address, "listen");
  }
}

async function reloadPolicies({ deployment, store, log }: ApiContext): Promise<void> {
  try {
    const folder = await loadPolicyFolder(deployment);
    if (folder) await syncPolicyFolder(store, folder, log);
    warnAboutBundle(store, deployment, log);
    log.info("Reloaded", { active: store.snapshot.bundle?.version });
  } catch (error) {
    log.error("Cannot reload, so the active bundle stays", { error });
  }
}
