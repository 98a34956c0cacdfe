import { lstatSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { type Kubeconfig, readKubeconfig, resolveContext } from "../../config/kubeconfig.ts";
import { DeploymentError, parseDeployment } from "../../config/load_deployment.ts";
import { parseAddress } from "../../config/values.ts";
import { CliError, problemLine, UsageError } from "../errors.ts";
import { note, print, safeText } from "../output.ts";
import { clusterNames } from "./cluster_names.ts";
import { deployFile } from "./deploy_file.ts";
import { firstPolicies } from "./first_policies.ts";
import { nextSteps } from "./next_steps.ts";
import { RBAC_MANIFEST } from "./rbac_manifest.ts";

export interface InitOptions {
  readonly fromKubeconfig: string;
  readonly dir: string;
  readonly context?: readonly string[];
  readonly allContexts?: boolean;
  readonly listen: string;
}

export function runInit(options: InitOptions): void {
  const listen = parseAddress(options.listen);
  if (!listen?.port) throw new UsageError("--listen takes host:port with a port above 0, such as 127.0.0.1:8443");
  if (options.context && options.allContexts) throw new UsageError("Give --context or --all-contexts, not both");

  const kubeconfig = readKubeconfig(options.fromKubeconfig);
  const contexts = chooseContexts(kubeconfig, options);
  const names = clusterNames(contexts);
  const clusters = contexts.map((context, index) => ({ name: names[index], context }));
  const folder = resolve(options.dir);
  const deployText = deployFile(options.listen, pathFrom(folder, kubeconfig.file), clusters);
  const files = new Map([
    ["deploy.yml", deployText],
    ["rbac.yaml", RBAC_MANIFEST],
    ...Object.entries(firstPolicies(names)).map(([name, text]) => [`policies/v1/${name}`, text] as const),
  ]);
  // Files added to somebody's policies would change them, and these ones make an administrator.
  refuseExisting(options.dir, ["deploy.yml", "rbac.yaml", "policies"]);
  writeAllOrNone(folder, files);

  for (const name of files.keys()) print(`Wrote ${safeText(join(options.dir, name))}`);
  for (const { name, context } of clusters) print(`Cluster ${name} is context ${safeText(context)}`);
  for (const line of nextSteps({ folder, kubeconfig: kubeconfig.file, listen, clusters })) print(safeText(line));
  if (!options.context && contexts.length < new Set(kubeconfig.contexts).size) {
    note("\nOnly the current context was used. --context and --all-contexts choose others.");
  }
  warnOfProblems(deployText, join(options.dir, "deploy.yml"));
}

/** Throws for a context that cannot be used. */
function chooseContexts(kubeconfig: Kubeconfig, options: InitOptions): string[] {
  const named = new Set(options.allContexts ? kubeconfig.contexts : options.context);
  return (named.size > 0 ? [...named] : [undefined]).map((name) => resolveContext(kubeconfig, name).context);
}

/** Relative for a file within the folder, so that the two can move together. */
function pathFrom(folder: string, file: string): string {
  const inside = relative(folder, file);
  return inside.startsWith("..") || isAbsolute(inside) ? file : inside;
}

function refuseExisting(folder: string, names: readonly string[]): void {
  const existing = names.map((name) => join(folder, name)).filter(exists);
  if (existing.length === 0) return;
  throw new CliError(
    `Nothing was written, since ${existing.join(", ")} already ${existing.length === 1 ? "exists" : "exist"}. ` +
      "Choose another folder with --dir",
  );
}

/** A link counts even when it leads nowhere. Other faults come up again, and are reported, when writing. */
function exists(path: string): boolean {
  try {
    lstatSync(path);
    return true;
  } catch {
    return false;
  }
}

function writeAllOrNone(folder: string, files: ReadonlyMap<string, string>): void {
  const made: string[] = [];
  try {
    for (const [name, text] of files) {
      const path = join(folder, name);
      const newFolder = mkdirSync(dirname(path), { recursive: true });
      if (newFolder) made.push(newFolder);
      writeFileSync(path, text, { flag: "wx" });
      made.push(path);
    }
  } catch (error) {
    for (const path of made) rmSync(path, { recursive: true, force: true });
    throw new CliError(`Cannot write to ${folder}: ${(error as Error).message}`);
  }
}

/** Only a warning: the gateway may run on another machine, which has the exec plugin that this one lacks. */
function warnOfProblems(deployText: string, path: string): void {
  try {
    parseDeployment(deployText, path);
  } catch (error) {
    if (!(error instanceof DeploymentError)) throw error;
    note("\nWARNING: the gateway will not start here until this is mended:");
    for (const problem of error.problems) note(`  ${problemLine(problem)}`);
  }
}
