import { isIP } from "node:net";
import type { Address } from "../../config/deployment.ts";
import type { InitCluster } from "./deploy_file.ts";
import { FIRST_USER } from "./first_policies.ts";

export interface Setup {
  /** Both absolute. */
  readonly folder: string;
  readonly kubeconfig: string;
  readonly listen: Address;
  readonly clusters: readonly InitCluster[];
}

/** What to type to get from the written files to a first kubectl call. Commands are the indented lines. */
export function nextSteps({ folder, kubeconfig, listen, clusters }: Setup): string[] {
  const enter = `cd ${shellWord(folder)}`;
  const apply = ({ context }: InitCluster): string =>
    `kubectl --kubeconfig ${shellWord(kubeconfig)} --context=${shellWord(context)} apply -f rbac.yaml`;
  return [
    ...step("1. Read rbac.yaml, then apply it:", enter, ...clusters.map(apply)),
    ...step("2. Start the gateway:", "postern serve"),
    ...step(
      "3. In another terminal, use it:",
      enter,
      `export POSTERN_SERVER=${shellWord(localUrl(listen))} POSTERN_CA_FILE="$PWD/.postern/ca.pem"`,
      `export POSTERN_TOKEN="$(postern token --user ${FIRST_USER})"`,
      `postern kubeconfig --cluster ${clusters[0].name} --output .postern/kubeconfig`,
      "kubectl --kubeconfig .postern/kubeconfig get namespaces",
    ),
  ];
}

function step(heading: string, ...commands: string[]): string[] {
  return ["", heading, ...commands.map((command) => `    ${command}`)];
}

function localUrl({ host, port }: Address): string {
  if (host === "0.0.0.0" || host === "::") return `https://localhost:${port}`;
  return `https://${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
}

function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
