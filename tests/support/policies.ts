/** Small bundles for unit tests. */

import assert from "node:assert/strict";
import { type Bundle, BundleError, loadBundle } from "../../src/policy/bundle.ts";
import { type HeldRole, holdRoles } from "../../src/policy/held_role.ts";
import type { Labels, Problem, User } from "../../src/policy/model.ts";

/** Each argument is one document: YAML text, or data to be written as JSON. */
export function load(...documents: unknown[]): Bundle {
  const text = documents.map((item) => typeof item === "string" ? item : JSON.stringify(item)).join("\n---\n");
  return loadBundle([{ path: "test.yaml", text }]);
}

export function problemsOf(...documents: unknown[]): Problem[] {
  try {
    load(...documents);
  } catch (error) {
    if (error instanceof BundleError) return error.problems;
    throw error;
  }
  assert.fail("the bundle loaded");
}

/** Asserts that the documents have exactly one fault, at this field and with this message. */
export function assertRefused(document: unknown, field: string, message: RegExp): void {
  const problems = problemsOf(document);
  assert.deepEqual(problems.map((problem) => problem.field), [field], JSON.stringify(problems));
  assert.match(problems[0].message, message);
}

export function role(spec: unknown, version = "v7", name = "subject"): unknown {
  return { kind: "role", version, metadata: { name }, spec };
}

export function user(traits: Record<string, string[]> = {}, roles: string[] = []): User {
  return { name: "ana", roles, traits: new Map(Object.entries(traits)) };
}

export function labels(entries: Record<string, string> = {}): Labels {
  return new Map(Object.entries(entries));
}

/** One v7 role for each spec, all held by a user with these traits. */
export function hold(specs: unknown[], traits: Record<string, string[]> = {}): HeldRole[] {
  const names = specs.map((_, index) => `role-${index}`);
  return holdRoles(load(...specs.map((spec, index) => role(spec, "v7", names[index]))), user(traits, names));
}
