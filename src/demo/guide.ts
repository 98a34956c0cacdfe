import { join } from "node:path";
import type { Demo } from "./start_demo.ts";
import { shellWord } from "./sample_users.ts";

/** What the demo prints. Indented lines are commands, which work when pasted one by one or all at once. */
export function guideOf({ folder, server, users, links }: Demo): string[] {
  const kubeconfig = (user: string) => shellWord(join(folder, user, "kubeconfig"));
  const postern = (user: string) => shellWord(join(folder, user, "postern"));
  const kubectl = (user: string, rest: string) => `  kubectl --kubeconfig ${kubeconfig(user)} ${rest}`;
  const shellInProd = kubectl("sample-developer", "--context prod exec api-0 -- hostname");
  const width = Math.max(...users.map(({ name }) => name.length));
  return [
    `postern listening on ${server.url}`,
    "",
    "The clusters staging and prod are small stand-ins built into this demo, not real Kubernetes.",
    "Try these in another terminal.",
    "",
    "1. A developer lists pods, and sees only those of the team:",
    kubectl("sample-developer", "get pods --all-namespaces"),
    "",
    "2. A reviewer has no access to clusters, and the developer has no shell in prod:",
    kubectl("sample-reviewer", "get pods"),
    shellInProd,
    "",
    "3. The developer asks for one namespace, and the reviewer approves:",
    `  ID=$(${postern("sample-developer")} request create --resource /main/namespace/prod/payments \\`,
    `    --reason "Ticket 4121" --nowait | awk '/^Request ID/ {print $3}')`,
    `  ${postern("sample-reviewer")} request review "$ID" --approve`,
    "",
    "4. Now the shell opens, and the audit trail has it all:",
    shellInProd,
    `  ${postern("sample-admin")} audit --limit 10`,
    "",
    `Each sample user has a kubeconfig and a postern command in ${join(folder, "USER")}:`,
    ...users.map(({ name, roles }) => `- ${name.padEnd(width)}  ${roles.join(", ")}`),
    "",
    "The console does the same in a browser, which will warn of the demo's own certificate.",
    "Each link signs one user in, once; a new one is then printed here:",
    ...links.map(({ user, url }) => `- ${user.padEnd(width)}  ${url}`),
    "",
    `The policies are in ${join(folder, "policies")}. Ctrl-C stops the demo.`,
  ];
}
