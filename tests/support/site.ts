import { dirname, join } from "node:path";
import { parseAllDocuments, stringify } from "yaml";
import { readBundleFolder } from "../../src/config/bundle_folder.ts";
import { createIssuer } from "./issuer.ts";
import { startOrigin } from "./origin.ts";

/** `node`, or `deno` to run the same tests against the listener of Deno Deploy. */
export const LISTENER = Deno.env.get("POSTERN_TEST_LISTENER") ?? "node";

/** What the recording origin receives as `Authorization: Bearer …`. */
export const ORIGIN_TOKEN = "origin-credential";

/**
 * A temporary folder with a deploy.yml, a test issuer and a recording origin.
 *
 * - `policies`: YAML text, or file names and their text. Or `folder`: a bundle on disk.
 * - `origins`: entries of deploy.yml. Every other origin that a cluster names is the recording one.
 * - `deploy`: other keys of deploy.yml. `issuer`: more keys for the test issuer. `files`: more files for the folder.
 */
export async function createSite(options = {}) {
  const dir = await Deno.makeTempDir({ prefix: "postern-test-" });
  const issuer = await createIssuer();
  const origin = await startOrigin({ tls: options.originTls });
  const write = async (path, text) => {
    await Deno.mkdir(dirname(join(dir, path)), { recursive: true });
    await Deno.writeTextFile(join(dir, path), text);
  };

  const { policies = "" } = options;
  const bundle = options.folder
    ? (await readBundleFolder(options.folder)).map(({ path, text }) => [path, text])
    : Object.entries(typeof policies === "string" ? { "policies.yaml": policies } : policies);
  for (const [path, text] of bundle) await write(join("policies", path), text);

  const recording = { url: origin.url, token_file: "origin.token", ...(origin.ca && { ca_file: "origin-ca.pem" }) };
  const named = bundle.flatMap(([, text]) => originsNamedIn(text));
  const deployment = {
    listen: "127.0.0.1:0",
    listener: options.listener ?? LISTENER,
    data_dir: "data",
    policies: "policies",
    issuers: [
      { name: issuer.name, issuer: issuer.url, audience: issuer.audience, jwks_file: "keys.json", ...options.issuer },
    ],
    origins: { ...Object.fromEntries(named.map((name) => [name, recording])), ...options.origins },
    ...options.deploy,
  };
  await write("keys.json", JSON.stringify(issuer.jwks));
  await write("origin.token", ORIGIN_TOKEN);
  if (origin.ca) await write("origin-ca.pem", origin.ca);
  await write("deploy.yml", stringify(deployment, { aliasDuplicateObjects: false }));
  for (const [path, text] of Object.entries(options.files ?? {})) await write(path, text);

  async function remove() {
    await origin.stop();
    await Deno.remove(dir, { recursive: true });
  }
  const configFile = join(dir, "deploy.yml");
  return { dir, configFile, issuer, origin, write, remove, [Symbol.asyncDispose]: remove };
}

function originsNamedIn(text) {
  return parseAllDocuments(text).flatMap((document) => document.toJS() ?? [])
    .filter((document) => document.kind === "kube_cluster")
    .map((cluster) => cluster.spec?.origin ?? cluster.metadata.name);
}
