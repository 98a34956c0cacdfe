import { cpSync, existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { stringify } from "yaml";
import { StartError } from "../server/address.ts";
import { SQLITE_FILE } from "../store/connect.ts";
import type { StandIn } from "./stand_in.ts";

/** The package keeps its bundled code two folders deep too, so this holds there. */
const STARTER_POLICIES = fileURLToPath(new URL("../../policies/v1", import.meta.url));
const MARK = "# Written by postern demo at each start.\n";

export interface DemoFolder extends Disposable {
  readonly path: string;
}

/** The named folder, which stays, or else a temporary one. It gets a copy of the starter policies to play with. */
export function openDemoFolder(named: string | undefined): DemoFolder {
  const path = named === undefined ? Deno.makeTempDirSync({ prefix: "postern-" }) : resolve(named);
  const config = join(path, "deploy.yml");
  const isDemos = existsSync(config) && Deno.readTextFileSync(config).startsWith(MARK);
  // Otherwise the demo would activate its sample admin in a real store.
  const taken = isDemos
    ? undefined
    : ["deploy.yml", "policies", SQLITE_FILE].find((name) => existsSync(join(path, name)));
  if (taken) throw new StartError(`Cannot run the demo in ${path}: it already has ${taken}. Name a new folder`);
  Deno.mkdirSync(path, { recursive: true, mode: 0o700 });
  Deno.writeTextFileSync(config, MARK);
  if (!existsSync(join(path, "policies"))) cpSync(STARTER_POLICIES, join(path, "policies"), { recursive: true });
  return {
    path,
    [Symbol.dispose]() {
      if (named === undefined) Deno.removeSync(path, { recursive: true });
    },
  };
}

/** Writes a deploy.yml for these stand-ins, and gives its path. */
export function writeDeployFile(folder: string, listen: string, standIns: ReadonlyMap<string, StandIn>): string {
  const origins: Record<string, object> = {};
  for (const [name, { url, token }] of standIns) {
    Deno.writeTextFileSync(join(folder, `${name}.token`), token, { mode: 0o600 });
    origins[name] = { url, token_file: `${name}.token` };
  }
  const path = join(folder, "deploy.yml");
  Deno.writeTextFileSync(
    path,
    MARK + stringify({ listen, data_dir: ".", policies: "policies", log_level: "warn", origins }),
  );
  return path;
}
