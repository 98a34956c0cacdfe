/** Loads a bundle: every file is read, checked and compiled, and all faults are reported together. */

import type { Bundle, BundleUser, Connector, MonitoringRule } from "./bundle_model.ts";
import { compileCluster, compileConnector, compileMonitoringRule, compileUser } from "./document_compilers.ts";
import { type ReadDocument, readDocument, unpackList } from "./documents.ts";
import { type Findings, MAX_PROBLEMS } from "./field.ts";
import type { BundleFile, Cluster, Problem } from "./model.ts";
import { compilePolicyTest } from "./policy_test_compiler.ts";
import type { PolicyTest } from "./policy_test_model.ts";
import { PRESETS } from "./presets.ts";
import { BundleError } from "./problem.ts";
import { References } from "./references.ts";
import type { Role } from "./role.ts";
import { compileRole } from "./role_compiler.ts";
import { removeSecrets } from "./secrets.ts";
import { readYamlParts } from "./yaml_source.ts";

export type { Bundle } from "./bundle_model.ts";
export { BundleError } from "./problem.ts";

export const MAX_BUNDLE_BYTES = 16 * 1024 * 1024;
export const MAX_DOCUMENTS = 200_000;

/** Throws `BundleError`. */
export function loadBundle(files: readonly BundleFile[]): Bundle {
  const steps = loadBundleSteps(files);
  while (true) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** The same, pausing after each document, so that a server can go on answering while a large bundle loads. */
export function* loadBundleSteps(files: readonly BundleFile[]): Generator<void, Bundle> {
  if (files.reduce((total, { text }) => total + text.length, 0) > MAX_BUNDLE_BYTES) {
    throw new BundleError([{ file: "", line: 0, field: "", message: "the bundle is larger than 16 MiB" }]);
  }
  const loader = new Loader();
  for (const file of files.toSorted((a, b) => compare(a.path, b.path))) yield* loader.read(file);
  return loader.finish();
}

let presets: readonly Role[] | undefined;

function presetRoles(): readonly Role[] {
  if (!presets) {
    const loader = new Loader();
    Array.from(loader.read(PRESETS));
    presets = loader.roles.map((role) => ({ ...role, isPreset: true }));
  }
  return presets;
}

class Loader {
  readonly roles: Role[] = [];
  readonly #users: BundleUser[] = [];
  readonly #connectors: Connector[] = [];
  readonly #clusters: Cluster[] = [];
  readonly #monitoringRules: MonitoringRule[] = [];
  readonly #tests: PolicyTest[] = [];
  readonly #files: BundleFile[] = [];
  readonly #findings: Findings = { errors: [], warnings: [], patterns: new Map(), templates: new Map() };
  readonly #references = new References();
  readonly #aliased = { total: 0 };
  /** A document that could not be parsed may define the very names that others use. */
  #isAllParsed = true;
  /** Empty documents count too. */
  #parts = 0;

  *read({ path, text }: BundleFile): Generator<void> {
    const { errors } = this.#findings;
    if (this.#files.at(-1)?.path === path) {
      errors.push({ file: path, line: 0, field: "", message: "two files have this path" });
    }
    const kept: string[] = [];
    let hasSecrets = false;
    for (const part of readYamlParts(path, text, this.#aliased)) {
      for (const problem of part.problems) errors.push(problem);
      if (part.problems.length > 0 && part.documents.length === 0) this.#isAllParsed = false;
      if ((this.#parts += 1) > MAX_DOCUMENTS) {
        throw new BundleError([{ file: path, line: 0, field: "", message: `more than ${MAX_DOCUMENTS} documents` }]);
      }
      const documents: ReadDocument[] = [];
      for (const source of part.documents.flatMap(unpackList)) {
        const document = readDocument(source, this.#findings);
        if (document) documents.push(document);
        if (document) this.#add(document);
        if (errors.length > MAX_PROBLEMS) break;
        yield;
      }
      if (errors.length > MAX_PROBLEMS) throw this.#failure();
      const cleaned = removeSecrets(part.text, documents);
      hasSecrets ||= cleaned !== part.text;
      kept.push(cleaned);
      for (const { root } of documents) root.subject.document.release();
    }
    this.#files.push({ path, text: hasSecrets ? kept.join("") : text });
  }

  #add({ kind, name, root, value }: ReadDocument): void {
    const references = this.#references;
    if (name !== undefined) references.define(kind, name, root);
    if (value?.kind === "role") this.roles.push(compileRole(root, value));
    else if (value?.kind === "user") this.#users.push(compileUser(root, value, references));
    else if (value?.kind === "oidc") this.#connectors.push(compileConnector(root, value, references));
    else if (value?.kind === "kube_cluster") this.#clusters.push(compileCluster(root, value));
    else if (value?.kind === "policy_test") this.#tests.push(compilePolicyTest(root, value, references));
    else if (value) {
      const rule = compileMonitoringRule(root, value);
      if (rule) this.#monitoringRules.push(rule);
    }
  }

  finish(): Bundle {
    if (this.#isAllParsed) this.#references.check(presetRoles().map(({ name }) => name));
    if (this.#findings.errors.length > 0) throw this.#failure();
    return {
      roles: byName([...presetRoles(), ...this.roles]),
      users: byName(this.#users),
      connectors: byName(this.#connectors),
      clusters: byName(this.#clusters),
      monitoringRules: [...byName(this.#monitoringRules).values()],
      tests: this.#tests,
      warnings: byPlace(this.#findings.warnings),
      files: this.#files,
    };
  }

  #failure(): BundleError {
    const { errors } = this.#findings;
    const problems = byPlace(errors.slice(0, MAX_PROBLEMS));
    if (errors.length > MAX_PROBLEMS) {
      problems.push({ file: "", line: 0, field: "", message: `stopped after ${MAX_PROBLEMS} problems` });
    }
    return new BundleError(problems);
  }
}

/** Of two with one name the later stays, which is how a role replaces a preset. */
function byName<T extends { readonly name: string }>(items: readonly T[]): Map<string, T> {
  return new Map(items.toSorted((a, b) => compare(a.name, b.name)).map((item) => [item.name, item]));
}

function byPlace(problems: readonly Problem[]): Problem[] {
  return problems.toSorted((a, b) => compare(a.file, b.file) || a.line - b.line);
}

function compare(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
