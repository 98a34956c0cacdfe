/** A validated `policy_test`. Keys are those of the YAML, and durations are milliseconds. */

import type { Labels, Source, Traits } from "./model.ts";
import type { Options } from "./options.ts";

export interface PolicyTest {
  readonly name: string;
  readonly at: Source;
  /** They take precedence over the bundle's `user` documents. */
  readonly users: ReadonlyMap<string, TestUser>;
  readonly cases: readonly TestCase[];
}

/** Either `roles` and `traits`, or `connector` and `claims`. */
export interface TestUser {
  readonly roles?: readonly string[];
  readonly traits?: Traits;
  readonly connector?: string;
  readonly claims?: Readonly<Record<string, unknown>>;
  readonly at: Source;
}

/** At most one is set. With none, the question is about the user. */
export interface Question {
  readonly kube?: KubeQuestion;
  readonly node?: TargetQuestion;
  readonly windows_desktop?: TargetQuestion;
  readonly app?: TargetQuestion;
  readonly db?: TargetQuestion;
  readonly rule?: RuleQuestion;
  readonly request?: RequestQuestion;
}

export interface TestCase extends Question {
  readonly name: string;
  /** In a `then` case, the requester. */
  readonly user: string;
  readonly expect: Expectation;
  readonly at: Source;
}

export interface KubeQuestion {
  readonly cluster: string;
  /** `METHOD PATH`. */
  readonly request: string;
  readonly as?: string;
  readonly as_groups?: readonly string[];
  readonly items?: readonly string[];
}

export interface TargetQuestion {
  readonly labels?: Labels;
  readonly login?: string;
  readonly name?: string;
}

export interface RuleQuestion {
  readonly resource: string;
  readonly verb: string;
  readonly object?: Readonly<Record<string, unknown>>;
}

export interface RequestQuestion {
  readonly roles?: readonly string[];
  readonly resources?: readonly string[];
  readonly reason?: string;
  readonly max_duration?: number;
  readonly session_ttl?: number;
  readonly reviews?: readonly TestReview[];
  readonly then?: readonly TestCase[];
}

export interface TestReview {
  readonly by: string;
  readonly state: "APPROVED" | "DENIED";
  readonly reason?: string;
  readonly annotations?: Traits;
  readonly roles?: readonly string[];
  readonly expect?: Pick<Expectation, "allow" | "state" | "error">;
  readonly at: Source;
}

export type ExpectedOptions =
  & Partial<Omit<Options, "record_session" | "cert_extensions">>
  & {
    readonly record_session?: Partial<Options["record_session"]>;
    readonly cert_extensions?: readonly Partial<Options["cert_extensions"][number]>[];
  };

/** Never empty, and holds only keys that fit the case's question. */
export interface Expectation {
  readonly allow?: boolean;
  readonly error?: string;
  readonly roles?: readonly string[];
  readonly options?: ExpectedOptions;
  readonly requestable_roles?: readonly string[];
  readonly logins?: readonly string[];
  readonly kubernetes_user?: string;
  readonly kubernetes_groups?: readonly string[];
  readonly items?: readonly string[];
  readonly annotations?: Traits;
  readonly suggested_reviewers?: readonly string[];
  readonly duration?: number;
  readonly state?: "PENDING" | "APPROVED" | "DENIED" | "REVOKED" | "EXPIRED";
}
