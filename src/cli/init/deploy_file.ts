import { stringify } from "yaml";

export interface InitCluster {
  readonly name: string;
  readonly context: string;
}

/** deploy.yml for these clusters. It names the kubeconfig, so credentials stay where they are and follow its changes. */
export function deployFile(listen: string, kubeconfig: string, clusters: readonly InitCluster[]): string {
  const origins = Object.fromEntries(clusters.map(({ name, context }) => [name, { kubeconfig, context }]));
  return `${stringify({ site: "main", listen })}tls: auto # a CA of its own, written to .postern/ca.pem
data_dir: .postern # holds private keys: keep it out of version control
policies: policies

# These use your own credential, which must be allowed to impersonate. For a lasting gateway, use the service
# account of rbac.yaml: \`in_cluster: true\` in a pod, or else \`url\`, \`ca_file\` and \`token_file\`.
${stringify({ origins }, { lineWidth: 0 })}
# To let people sign in, name your identity provider here, and map its claims to roles
# with a \`kind: oidc\` document of the same name in policies/v1.
# issuers:
#   - name: corp
#     issuer: https://login.example.com
#     audience: postern
#     client_id: postern
`;
}
