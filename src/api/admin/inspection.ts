/** The slow questions about bundles. They take and give plain data, so that another thread can answer them. */
import { diffAccess } from "../../analysis/diff.ts";
import { lintBundle } from "../../analysis/lint.ts";
import { runPolicyTests } from "../../analysis/policy_tests.ts";
import type { AccessDiff, WhatIf } from "../../analysis/results.ts";
import { whatIf } from "../../analysis/what_if.ts";
import { missingOrigins } from "../../config/missing_origins.ts";
import { decodeText } from "../../config/text.ts";
import type { Identity } from "../../identity/identity.ts";
import { TokenError } from "../../identity/token_error.ts";
import { userOf } from "../../identity/user.ts";
import { accessOf, type Grant } from "../../kube/access.ts";
import { loadBundle } from "../../policy/bundle.ts";
import type { Bundle } from "../../policy/bundle_model.ts";
import type { BundleFile, Problem } from "../../policy/model.ts";
import { BundleError, LimitError, quote } from "../../policy/problem.ts";
import { decideRule } from "../../policy/rules.ts";
import { ApiError } from "../errors.ts";
import type { RawBody } from "../schemas.ts";
import { MAX_UNPACKED_BYTES, readArchive } from "./archive.ts";
import { lockOut } from "./permission.ts";

/** Someone who must still hold `verb` on `policy_bundle` under the new bundle. */
export interface Keeper {
  readonly identity: Identity;
  readonly grants: readonly Grant[];
  readonly verb: string;
  readonly object: object;
}

/** A bundle, and what it must fit to become active. */
interface Candidate {
  readonly files: readonly BundleFile[];
  /** The names of the deployment's origins. */
  readonly origins: ReadonlySet<string>;
  readonly keeper?: Keeper;
}

/** Recent traffic, for `whatIf`. */
export interface Traffic {
  readonly site: string;
  readonly requests: readonly unknown[];
  readonly logins: readonly unknown[];
  readonly grants: ReadonlyMap<string, readonly Grant[]>;
}

export interface Verdict {
  readonly tests: { readonly passed: number; readonly failed: number };
  /** The standing roles that the keeper would hold. */
  readonly keeperRoles: readonly string[];
}

export interface UploadReport extends Verdict {
  /** As they may be stored. */
  readonly files: readonly BundleFile[];
  readonly warnings: Problem[];
  readonly diff: AccessDiff;
  readonly whatIf?: WhatIf;
}

const MAX_LISTED = 200;

/** Each throws `ApiError` or `BundleError` for a bundle that must be refused. */
export const INSPECTIONS = {
  unpack,

  upload(job: Candidate & { active?: readonly BundleFile[]; traffic?: Traffic }): UploadReport {
    const candidate = loadBundle(job.files);
    const verdict = vet(candidate, job);
    const active = job.active && loadBundle(job.active);
    return {
      ...verdict,
      files: candidate.files,
      warnings: shortened(lintBundle(candidate)),
      diff: diffAccess(active, candidate),
      whatIf: active && job.traffic && replay(active, candidate, job.traffic),
    };
  },

  activation(job: Candidate): Verdict {
    return vet(loadBundle(job.files), job);
  },

  diff(job: { from?: readonly BundleFile[]; to: readonly BundleFile[] }): AccessDiff {
    return diffAccess(job.from && loadBundle(job.from), loadBundle(job.to));
  },
};

async function unpack({ type, bytes }: RawBody): Promise<BundleFile[]> {
  const isArchive = type.endsWith("gzip");
  if (!isArchive && bytes.length > MAX_UNPACKED_BYTES) {
    throw new ApiError(413, `The bundle is larger than ${MAX_UNPACKED_BYTES / 2 ** 20} MiB`);
  }
  const path = type.endsWith("json") ? "bundle.json" : "bundle.yaml";
  const files = isArchive ? await readArchive(bytes) : [{ path, text: decodeText(bytes, path) }];
  if (files.every(({ text }) => text.trim() === "")) {
    throw new ApiError(422, "The upload holds no policies: expected text in .yaml, .yml or .json files", {
      code: "empty_bundle",
    });
  }
  return files;
}

function vet(bundle: Bundle, { origins, keeper }: Candidate): Verdict {
  const strays = missingOrigins(bundle, { origins });
  if (strays.length > 0) throw new BundleError(strays);
  const { passed, failed, cases } = runPolicyTests(bundle);
  if (failed > 0) {
    const problems = cases.filter(({ ok }) => !ok)
      .map(({ file, line, name, message }) => ({ file, line, field: "", message: `${quote(name)}: ${message}` }));
    throw new ApiError(422, `The bundle fails its tests: ${passed} passed, ${failed} failed`, {
      code: "tests_failed",
      problems: shortened(problems),
    });
  }
  return { tests: { passed, failed }, keeperRoles: keeper ? rolesKeptBy(keeper, bundle) : [] };
}

function rolesKeptBy({ identity, grants, verb, object }: Keeper, bundle: Bundle): readonly string[] {
  try {
    const { held, user } = accessOf(bundle, userOf(identity, bundle), grants);
    if (decideRule(held, user, "policy_bundle", verb, object).allowed) return user.roles;
  } catch (error) {
    // Such a caller could not sign in at all.
    if (!(error instanceof TokenError || error instanceof LimitError)) throw error;
  }
  throw lockOut(`Under this bundle ${quote(identity.user)} could no longer ${verb} policy_bundle`);
}

function replay(active: Bundle, candidate: Bundle, traffic: Traffic): WhatIf {
  return whatIf(active, candidate, { ...traffic, grantsOf: (user) => traffic.grants.get(user) ?? [] });
}

export function shortened(problems: readonly Problem[]): Problem[] {
  const rest = { file: "", line: 0, field: "", message: `and ${problems.length - MAX_LISTED} more` };
  return problems.length > MAX_LISTED ? [...problems.slice(0, MAX_LISTED), rest] : [...problems];
}
