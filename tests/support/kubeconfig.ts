import { Buffer } from "node:buffer";
import { join } from "node:path";

/** Written apart from the product's own, so that tests check the route's form too. */
export function routeOf(cluster, site = "main") {
  return `/v1/teleport/${Buffer.from(site).toString("base64url")}/${Buffer.from(cluster).toString("base64url")}`;
}

export async function writeKubeconfig(dir, { server, caFile, token }) {
  const path = join(dir, `kubeconfig-${crypto.randomUUID()}.json`);
  const config = {
    apiVersion: "v1",
    kind: "Config",
    clusters: [{ name: "test", cluster: { server, "certificate-authority": caFile } }],
    users: [{ name: "test", user: { token } }],
    contexts: [{ name: "test", context: { cluster: "test", user: "test" } }],
    "current-context": "test",
  };
  await Deno.writeTextFile(path, JSON.stringify(config));
  return path;
}
