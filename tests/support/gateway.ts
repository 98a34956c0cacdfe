import { join } from "node:path";
import { loadDeployment } from "../../src/config/load_deployment.ts";
import { createLog } from "../../src/config/log.ts";
import { createSigner } from "../../src/identity/signer.ts";
import { parseDuration } from "../../src/policy/duration.ts";
import { startServer } from "../../src/server/start.ts";
import { openStore } from "../../src/store/store.ts";
import { open, request, upgrade } from "./client.ts";
import { routeOf, writeKubeconfig } from "./kubeconfig.ts";
import { runKubectl, runPostern, startPostern } from "./process.ts";
import { createSite } from "./site.ts";

/**
 * A whole gateway in this process, on a site from `createSite(options)`. `options.env` stands in for the variables
 * that deploy.yml names, and `options.site` reuses a site, which is then not removed at the stop.
 */
export async function startGateway(options = {}) {
  const site = options.site ?? await createSite(options);
  try {
    const logs = [];
    const log = createLog({
      write(line) {
        logs.push(JSON.parse(line));
        if (Deno.env.get("POSTERN_TEST_LOG")) console.error(line);
      },
    });
    const deployment = await loadDeployment(site.configFile, { env: options.env ?? {} });
    const server = await startServer(deployment, { log });
    const { url, context } = server;
    const stop = async () => {
      await server.stop();
      if (!options.site) await site.remove();
    };
    return { ...await clientOf(site, { url, deployment, signer: context.signer, stop }), server, context, logs };
  } catch (error) {
    if (!options.site) await site.remove();
    throw error;
  }
}

/** The same as `postern serve` in a child process, which is `process`. There is no `context`. */
export async function spawnGateway(options = {}) {
  const site = options.site ?? await createSite(options);
  const process = startPostern(["serve", "--config", site.configFile], { env: options.env, flags: options.flags });
  const stop = async () => {
    await process.stop();
    if (!options.site) await site.remove();
  };
  try {
    const [, url] = await process.printed(/^postern listening on (\S+)$/m);
    const deployment = await loadDeployment(site.configFile, { env: options.env ?? {} });
    const signer = { localToken: (claims) => signFromStore(deployment, claims) };
    return { ...await clientOf(site, { url, deployment, signer, stop }), process };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** One gateway for all the tests of a file. Call it at the top level; `options` may be a function that gives them. */
export function sharedGateway(options) {
  const gateway = {};
  Deno.test.beforeAll(async () => {
    Object.assign(gateway, await startGateway(typeof options === "function" ? await options() : options));
  });
  Deno.test.beforeEach(() => gateway.origin.reset());
  Deno.test.afterAll(() => gateway.stop?.());
  return gateway;
}

async function signFromStore({ dataDir, site, store: { url } }, claims) {
  await using store = await openStore({ dataDir, url, background: false });
  return await createSigner({ site, keys: () => store.snapshot.signingKeys }).localToken(claims);
}

async function clientOf(site, { url, deployment, signer, stop }) {
  const caFile = deployment.tls === "auto" ? join(deployment.dataDir, "ca.pem") : undefined;
  const ca = caFile && await Deno.readTextFile(caFile);
  const bind = (send) => (method, target, options) => send(url, method, target, { ca, ...options });
  const route = (cluster) => routeOf(cluster, deployment.site);
  const kubeconfig = (token, cluster) => writeKubeconfig(site.dir, { server: url + route(cluster), caFile, token });
  let stopped;
  return {
    ...site,
    url,
    ca,
    caFile,
    deployment,
    route,
    kubeconfig,
    request: bind(request),
    open: bind(open),
    upgrade: bind(upgrade),
    /** `line` is such as "GET /api/v1/pods". */
    kube(cluster, line, options) {
      const [method, path] = line.split(" ");
      return bind(request)(method, route(cluster) + path, options);
    },
    /** A local token for a `kind: user`. `ttl` is milliseconds or a duration. */
    async token(user, { ttl = "1h", cluster } = {}) {
      return (await signer.localToken({ user, cluster, ttl: typeof ttl === "string" ? parseDuration(ttl) : ttl }))
        .token;
    },
    kubectl: async (token, cluster, args, options) =>
      runKubectl(args, { kubeconfig: await kubeconfig(token, cluster), ...options }),
    postern(token, args, options = {}) {
      const connection = { POSTERN_SERVER: url, POSTERN_TOKEN: token, ...(caFile && { POSTERN_CA_FILE: caFile }) };
      return runPostern(args, { ...options, env: { ...connection, ...options.env } });
    },
    stop: () => stopped ??= stop(),
    [Symbol.asyncDispose]: () => stopped ??= stop(),
  };
}
