import { stringify } from "yaml";

export interface KubeconfigOptions {
  readonly gatewayUrl: string;
  /** Items of `GET /v1/clusters`. The first becomes the current context. */
  readonly clusters: readonly { readonly name: string; readonly server: string }[];
  /** PEM text, when the system's roots do not vouch for the gateway. */
  readonly ca?: string;
  /** With neither `token` nor `exec`, kubectl runs `postern credential`. The default name is `postern@<host>`. */
  readonly user?: { readonly name?: string; readonly token?: string; readonly exec?: Program };
  readonly namespace?: string;
}

export interface Program {
  readonly command: string;
  readonly args: readonly string[];
  readonly env?: readonly { readonly name: string; readonly value: string }[];
}

export interface KubeconfigData {
  readonly apiVersion: "v1";
  readonly kind: "Config";
  readonly clusters: readonly { name: string; cluster: { server: string; "certificate-authority-data"?: string } }[];
  readonly contexts: readonly { name: string; context: { cluster: string; user: string; namespace?: string } }[];
  readonly users: readonly { name: string; user: Readonly<Record<string, unknown>> }[];
  readonly "current-context"?: string;
}

/** One cluster and one context for each cluster, both under its name, and one user that they share. */
export function buildKubeconfig({ gatewayUrl, clusters, ca, user = {}, namespace }: KubeconfigOptions): KubeconfigData {
  const userName = user.name ?? `postern@${new URL(gatewayUrl).host}`;
  const authority = ca === undefined ? {} : { "certificate-authority-data": new TextEncoder().encode(ca).toBase64() };
  const program = user.exec ?? { command: "postern", args: ["credential", "--server", gatewayUrl] };
  return {
    apiVersion: "v1",
    kind: "Config",
    clusters: clusters.map(({ name, server }) => ({ name, cluster: { server, ...authority } })),
    contexts: clusters.map(({ name }) => ({
      name,
      context: { cluster: name, user: userName, ...namespace && { namespace } },
    })),
    users: [{ name: userName, user: user.token === undefined ? { exec: execStanza(program) } : { token: user.token } }],
    ...clusters.length > 0 && { "current-context": clusters[0].name },
  };
}

export function formatKubeconfig(data: KubeconfigData): string {
  // kubectl reads a mix of YAML 1.1 and 1.2, so a cluster named `no` or `0o7` must be quoted.
  return stringify(data, {
    version: "1.1",
    compat: "core",
    lineWidth: 0,
    indentSeq: false,
    aliasDuplicateObjects: false,
  });
}

function execStanza(program: Program): Readonly<Record<string, unknown>> {
  return {
    apiVersion: "client.authentication.k8s.io/v1",
    ...program,
    interactiveMode: "IfAvailable",
    // The plugin must know the cluster, since an MFA token is good for one only.
    provideClusterInfo: true,
    installHint: "This kubeconfig needs the postern command. Install it, then run: postern login",
  };
}
