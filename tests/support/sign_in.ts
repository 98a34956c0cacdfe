import { join } from "node:path";
import { parse } from "yaml";
import { LoginFiles } from "../../src/cli/sign_in/login_file.ts";
import { runKubectl, runPostern, startKubectl, startPostern } from "./process.ts";
import { folderWith } from "./temp_folder.ts";

const role = (name, spec) => ({ kind: "role", version: "v7", metadata: { name }, spec });
const cluster = (name) => ({ kind: "kube_cluster", version: "v3", metadata: { name, labels: { env: name } } });
const reach = (env, group) => ({
  kubernetes_labels: { env },
  kubernetes_groups: [group],
  kubernetes_resources: [{ kind: "*", namespace: "*", name: "*", verbs: ["*"] }],
});
const connector = (name) => ({
  kind: "oidc",
  version: "v3",
  metadata: { name },
  spec: { claims_to_roles: [{ claim: "groups", value: "^k8s-(.*)$", roles: ["$1"] }] },
});

export const SIGN_IN_POLICIES = [
  cluster("qa"),
  cluster("staging"),
  cluster("prod"),
  role("dev", { allow: reach(["qa", "staging"], "developers") }),
  role("sre", { allow: reach("prod", "operators"), options: { require_session_mfa: true } }),
  role("hourly", { options: { max_session_ttl: "1h" } }),
  role("guest", { allow: { request: { roles: ["dev"] } }, options: { request_access: "reason" } }),
  role("lead", { allow: { review_requests: { roles: ["dev"] } } }),
  { kind: "user", version: "v2", metadata: { name: "local" }, spec: { roles: ["dev", "lead"] } },
  connector("corp"),
  connector("test"),
].map((document) => JSON.stringify(document)).join("\n---\n");

export const ACCOUNTS = {
  ana: { groups: ["k8s-dev", "k8s-sre"] },
  ben: { groups: ["k8s-dev", "k8s-hourly"] },
};

/** Someone at a computer of their own, for `using`: their commands share one home. */
export function newPerson(gateway, env = {}) {
  const folder = folderWith();
  const options = (more = {}) => ({ home: folder.dir, ...more, env: { ...env, ...more.env } });
  const files = new LoginFiles(join(folder.dir, ".config/postern"));
  const loginArgs = ["login", gateway.url, "--ca-file", gateway.caFile];
  return {
    ...folder,
    files,
    postern: (args, more) => runPostern(args, options(more)),
    kubectl: (args, more) => runKubectl(args, options(more)),
    login: (args, more) => runPostern([...loginArgs, ...args], options(more)),
    startLogin: (args) => startPostern([...loginArgs, ...args], options({ env: { BROWSER: "none" } })),
    /** With `BROWSER` set, the plugin takes it that somebody is there to sign in. */
    startKubectl: (args) => startKubectl(args, options({ env: { BROWSER: "none" } })),
    kubeconfig: () => parse(Deno.readTextFileSync(folder.path(".kube/config"))),
    saved: () => files.read(gateway.url),
    /** Changes the saved login, as the passing of time would. */
    age: (changes) => files.write({ ...files.read(gateway.url), ...changes }),
  };
}

/** Waits for a program to print where to sign in, does so, and gives how the program ended and that address. */
export async function answerSignIn(running, provider, answers) {
  const [, address] = await running.printed(/^ {2}(https?:\S+)\n/m, "stderr");
  const page = await provider.signIn(address, answers);
  return { ...await running.exited, page, address: new URL(address) };
}
