import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { FLEET_POLICIES, holdWatches } from "../../support/fleet.ts";
import { spawnGateway } from "../../support/gateway.ts";
import { createSite } from "../../support/site.ts";
import { waitFor } from "../../support/wait.ts";
import { startDenokv } from "../denokv.ts";

/** Gateway processes on one denokv server. They share an issuer and an origin, and each has a data folder. */
export async function startFleet(size) {
  await using stack = new AsyncDisposableStack();
  const denokv = stack.use(await startDenokv());
  const deploy = { store: { url: denokv.url }, limits: { api_writes_per_minute: 100_000 } };
  const site = stack.use(await createSite({ policies: FLEET_POLICIES, deploy }));
  holdWatches(site.origin);
  const config = await Deno.readTextFile(site.configFile);
  const gateways = [];
  stack.defer(() => Promise.all(gateways.map(({ process }) => process.stop("SIGKILL"))));

  async function start(index) {
    await site.write(`deploy-${index}.yml`, config.replace("data_dir: data", `data_dir: data-${index}`));
    const configFile = join(site.dir, `deploy-${index}.yml`);
    gateways[index] = await spawnGateway({ site: { ...site, configFile }, env: denokv.env });
  }

  const starts = await Promise.allSettled(Array.from({ length: size }, (_, index) => start(index)));
  for (const { reason } of starts) if (reason) throw reason;
  const owned = stack.move();
  let turn = 0;
  return {
    denokv,
    gateways,
    start,
    tokenOf: (sub, ...groups) => site.issuer.token({ sub, groups }),
    /** Waits until `/readyz` of every instance answers `status`. */
    readiness: (status) =>
      Promise.all(
        gateways.map((gateway) =>
          waitFor(async () => (await gateway.request("GET", "/readyz")).status === status, `/readyz ${status}`, 60_000)
        ),
      ),
    /** Posts as a careful client does: after a 503 or no answer, again to another instance, with the same key. */
    async post(path, options) {
      const headers = { ...options.headers, "idempotency-key": crypto.randomUUID() };
      for (let attempts = 1, giveUp = Date.now() + 120_000; Date.now() < giveUp; attempts++) {
        const reply = await gateways[turn++ % size].request("POST", path, { ...options, headers }).catch(() => {});
        if (reply && reply.status !== 503) return Object.assign(reply, { attempts });
        await sleep(Math.min(20 * attempts, 250));
      }
      throw new Error(`POST ${path} was never answered`);
    },
    [Symbol.asyncDispose]: () => owned.disposeAsync(),
  };
}
