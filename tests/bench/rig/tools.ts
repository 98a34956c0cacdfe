/** The peers and load generators. None is a dependency of Postern, and what is built goes to a cache outside it. */

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { cached, installIfMissing, run } from "../../e2e/kubernetes/tools.ts";

export const PEERS = fileURLToPath(new URL("../peers/", import.meta.url));
const DEBIAN_PACKAGES = {
  caddy: "caddy",
  go: "golang-go",
  nginx: "nginx",
  perf: "linux-perf",
  taskset: "util-linux",
  wrk: "wrk",
};

/** Installs a program that is missing, or says which package has it. */
export function need(program) {
  try {
    installIfMissing(program, DEBIAN_PACKAGES[program]);
  } catch (cause) {
    throw new Error(`This benchmark needs ${program} on PATH: apt-get install ${DEBIAN_PACKAGES[program]}`, { cause });
  }
  return program;
}

export const opaServer = () => buildGo("opa", "github.com/open-policy-agent/opa", []);
export const opaLibrary = () => buildGo("opa-decide", "./decide", ["decide/main.go"]);
export const h2Client = () => buildGo("h2client", "./h2client", ["h2client/main.go"]);

function buildGo(name, goPackage, sources) {
  const digest = createHash("sha256");
  for (const file of ["go.mod", "go.sum", ...sources]) digest.update(readFileSync(join(PEERS, file)));
  return cached(`${name}-${digest.digest("hex").slice(0, 12)}`, (folder) => {
    const output = join(folder, name);
    const build = [need("go"), "build", "-buildvcs=false", "-ldflags=-s -w", "-o", output, goPackage];
    run(PEERS, "env", "CGO_ENABLED=0", ...build);
    return output;
  });
}
