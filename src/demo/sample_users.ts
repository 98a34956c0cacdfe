import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { ApiContext } from "../api/context.ts";
import { buildKubeconfig, formatKubeconfig } from "../config/build_kubeconfig.ts";
import { clusterPath } from "../kube/route.ts";
import { caFileOf } from "../server/own_authority.ts";

const TOKEN_LIFETIME = 24 * 3_600_000;

/** What it takes to act as one user of the demo. */
export interface SampleUser {
  readonly name: string;
  readonly roles: readonly string[];
  readonly token: string;
  readonly kubeconfig: string;
  /** A script that runs this very program as the user, however it was installed. */
  readonly postern: string;
}

/** Gives each user of the bundle a folder. A kubeconfig lists every cluster, so that a refusal can be tried too. */
export function equipSampleUsers(context: ApiContext): Promise<SampleUser[]> {
  const { deployment, store, signer, publicUrl, caCertificate } = context;
  const { users, clusters } = store.snapshot.bundle!.policy;
  const servers = [...clusters.values()]
    .map(({ name, site = deployment.site }) => ({ name, server: publicUrl + clusterPath(site, name) }))
    // The first becomes the current context.
    .sort((a, b) => Number(b.name === "staging") - Number(a.name === "staging"));

  return Promise.all([...users.values()].map(async ({ name, roles }) => {
    const { token } = await signer.localToken({ user: name, ttl: TOKEN_LIFETIME });
    const folder = join(deployment.dataDir, encodeURIComponent(name).replace(/^\./, "%2E"));
    const user = { name, roles, token, kubeconfig: join(folder, "kubeconfig"), postern: join(folder, "postern") };
    const kubeconfig = buildKubeconfig({
      gatewayUrl: publicUrl,
      clusters: servers,
      ca: caCertificate,
      user: { name, token },
      namespace: "payments",
    });
    const variables = {
      POSTERN_SERVER: publicUrl,
      POSTERN_CA_FILE: caFileOf(deployment.dataDir),
      POSTERN_TOKEN: token,
    };
    await Deno.mkdir(folder, { recursive: true, mode: 0o700 });
    await Deno.writeTextFile(user.kubeconfig, formatKubeconfig(kubeconfig), { mode: 0o600 });
    await Deno.writeTextFile(user.postern, launcher(variables), { mode: 0o700 });
    return user;
  }));
}

function launcher(variables: Readonly<Record<string, string>>): string {
  const script = Deno.mainModule.startsWith("file:") ? fileURLToPath(Deno.mainModule) : Deno.mainModule;
  const command = [Deno.execPath(), "run", "--quiet", "-A", "--unstable-kv", script].map(shellWord).join(" ");
  const exports = Object.entries(variables).map(([name, value]) => `export ${name}=${shellWord(value)}\n`);
  return `#!/bin/sh\n${exports.join("")}exec ${command} "$@"\n`;
}

export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}
