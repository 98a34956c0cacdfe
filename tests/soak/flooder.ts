/** One user's flood, in a process of its own so that it does not hold up the bystander. Prints a count by status. */

import { routeOf } from "../support/kubeconfig.ts";
import { connect, inParallel } from "./connect.ts";

const { url, ca, token, path, protocol, connections, width, seconds, hasNewTokens } = JSON.parse(Deno.args[0]);
const gateway = { url, ca, route: (cluster) => routeOf(cluster, "main") };
const clients = Array.from({ length: connections }, () => connect(gateway, protocol, token));
const statuses = {};

/** The same token with another signature, which costs a whole check to refuse. */
const forged = () => ({ authorization: `Bearer ${token.slice(0, -16)}${crypto.randomUUID().slice(0, 15)}A` });

setTimeout(() => {
  console.log(JSON.stringify(statuses));
  Deno.exit();
}, seconds * 1000);
await inParallel(Infinity, width, async (index) => {
  const status = await clients[index % connections].status(path, { headers: hasNewTokens ? forged() : {} });
  statuses[status] = (statuses[status] ?? 0) + 1;
});
