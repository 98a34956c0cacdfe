/** `postern serve` as it is deployed: tokens from an issuer, roles, grants, locks and the audit trail. */

import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { openStore } from "../../../src/store/store.ts";
import { yamlOf } from "../../support/kube_fixtures.ts";
import { findDenoDir, ROOT, V8_FLAGS } from "../../support/process.ts";
import { sampleRequest } from "../../support/store.ts";
import { CORES, startOn } from "./programs.ts";
import { documentsOf, userAt, USERS, USUAL_SIZE } from "./workload.ts";

/** Writes a deployment, and gives the path of its deploy.yml. */
export async function deploy(stage, origin, { size = USUAL_SIZE, origins = 1 } = {}) {
  const folder = `postern-${crypto.randomUUID()}`;
  mkdirSync(stage.path(`${folder}/policies`), { recursive: true });
  stage.write(`${folder}/policies/all.yaml`, yamlOf(...documentsOf(size, origins)));
  await fillStore(stage.path(`${folder}/data`), size);

  const { name, url, audience, jwks } = stage.issuer;
  const credential = { ca_file: stage.path("ca.pem"), token_file: stage.write("origin.token", "origin-credential") };
  const deployment = {
    site: "main",
    listen: "127.0.0.1:0",
    tls: { cert_file: stage.path("cert.pem"), key_file: stage.path("key.pem") },
    data_dir: "data",
    policies: "policies",
    issuers: [{ name, issuer: url, audience, jwks_file: stage.write("keys.json", JSON.stringify(jwks)) }],
    origins: Object.fromEntries(
      Array.from(
        { length: origins },
        (_, n) => [`origin-${n}`, { url: `https://127.0.0.1:${origin.port}`, ...credential }],
      ),
    ),
  };
  return stage.write(`${folder}/deploy.yml`, stringify(deployment));
}

/** `root` is another checkout to compare with, and `flags` are Deno's. */
export async function serve(stage, config, options = {}) {
  const { name = "Postern", cores = CORES.measured, root = ROOT, flags = [], v8Flags = V8_FLAGS } = options;
  const args = ["run", "-A", ...flags, "--config", join(root, "deno.json"), join(root, "main.ts")];
  const env = { DENO_DIR: findDenoDir(), ...v8Flags && { DENO_V8_FLAGS: v8Flags } };
  const program = stage.use(startOn(cores, Deno.execPath(), [...args, "serve", "--config", config], { env }));
  const [, port] = await program.printed(/^postern listening on \S+:(\d+)$/m);
  return { name, port: Number(port), programs: [program], checks: true };
}

export async function startPostern(stage, origin, options) {
  return await serve(stage, await deploy(stage, origin, options), options);
}

/** The usual number of grants is held by users who send requests. The others, and all locks, are about other people. */
async function fillStore(dataDir, { grants, locks }) {
  await using store = await openStore({ dataDir, background: false });
  for (let index = 0; index < grants; index++) {
    const user = userAt(index < USUAL_SIZE.grants ? index * USERS / USUAL_SIZE.grants : USERS + index).name;
    const roles = [`team-${index % (USUAL_SIZE.roles - 1)}`];
    await store.requests.create(sampleRequest({ user, roles, grantedRoles: roles, state: "APPROVED" }), { events: [] });
  }
  for (let index = 0; index < locks; index++) {
    const field = ["user", "token_id", "role", "kube_cluster"][index % 4];
    await store.locks.create({ target: { [field]: `locked-${index}` }, author: "admin" });
  }
}
