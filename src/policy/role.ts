/** A compiled role. `role_compiler.ts` makes one; `held_role.ts` fills in a user's traits. */

import type { Expression } from "./expression.ts";
import type { ReviewScope, RuleScope } from "./expression_scopes.ts";
import type { Conditions, Labels, Pattern, Source, Traits, User } from "./model.ts";
import type { Options } from "./options.ts";
import type { RoleSpec } from "./role_schema.ts";

export type RoleVersion = 3 | 4 | 5 | 6 | 7 | 8;
export type Side = "allow" | "deny";

export interface Role {
  readonly name: string;
  readonly version: RoleVersion;
  readonly description: string;
  readonly labels: Labels;
  /** Built in, and not replaced by the bundle. */
  readonly isPreset: boolean;
  readonly at: Source;
  /** What the author wrote, validated, without defaults. */
  readonly spec: RoleSpec;
  /** The place of a field, as `locate("spec", "allow", "logins", 0)`, or of its nearest written parent. */
  locate(...path: (string | number)[]): Source;
  readonly allow: RoleSide;
  readonly deny: RoleSide;
  /** With defaults. `cert_extensions` are as written here, and expanded on a held role. */
  readonly options: Options;
  /** `options.request_mode.kubernetes_resources`. Empty when the role has no say. */
  readonly requestMode: readonly RequestKind[];
  /** Protections that the role demands and Postern cannot give, by field: `pin_source_ip`, `require_session_join`. */
  readonly unsupported: readonly string[];
  /** Whether traits or the user's name change what the role's conditions or options say. */
  readonly isPersonal: boolean;
}

export interface RoleSide {
  readonly rules: readonly Rule[];
  /** An absent block is an empty one. */
  readonly request: RequestBlock;
  readonly reviewRequests: ReviewBlock;
  conditionsFor(user: User): Conditions;
}

export interface Rule {
  /** As written. */
  readonly resources: readonly string[];
  readonly verbs: readonly string[];
  readonly where?: Expression<RuleScope>;
  readonly at: Source;
}

/** Fits role names: a literal, a glob, `^…$`, or `{{regexp.match("…")}}`. */
export interface RoleMatcher {
  readonly text: string;
  /** Set when the matcher fits this one name only. */
  readonly literal?: string;
  readonly at: Source;
  matches(name: string): boolean;
}

/** One entry of `claims_to_roles` in a role. */
export interface ClaimMatchers {
  readonly claim: string;
  readonly value: Pattern;
  /** As written. */
  readonly roles: readonly string[];
  readonly at: Source;
  matchersFor(traits: Traits): RoleMatcher[];
}

export interface MatcherBlock {
  readonly roles: readonly RoleMatcher[];
  readonly claimsToRoles: readonly ClaimMatchers[];
  readonly at: Source;
  /** `roles`, and what `claims_to_roles` adds for these traits. */
  matchersFor(traits: Traits): readonly RoleMatcher[];
}

export interface RequestBlock extends MatcherBlock {
  readonly searchAsRoles: readonly RoleMatcher[];
  /** As written: empty when the role has none. */
  readonly thresholds: readonly Threshold[];
  readonly suggestedReviewers: readonly string[];
  /** Absent when not set, or set to zero. */
  readonly maxDuration?: number;
  readonly reasonRequired: boolean;
  /** `""` when there is none. */
  readonly reasonPrompt: string;
  /** `kubernetes_resources`. Empty when there is no restriction. */
  readonly kinds: readonly RequestKind[];
  /** `annotations` with templates filled in. A key left with no values is left out. */
  annotationsFor(user: User): Traits;
}

export interface ReviewBlock extends MatcherBlock {
  readonly where?: Expression<ReviewScope>;
  readonly previewAsRoles: readonly RoleMatcher[];
}

export interface Threshold {
  readonly name: string;
  readonly filter?: Expression<ReviewScope>;
  /** Zero: this threshold never approves. */
  readonly approve: number;
  /** Zero: this threshold never denies. */
  readonly deny: number;
  readonly at: Source;
}

/** An entry of a list of kinds that may be requested, in either spelling. */
export interface RequestKind {
  /** The plural of the URL, or `*`. */
  readonly kind: string;
  /** For a `*` before v8, and in `request_mode`, any group. */
  readonly group: Pattern;
  /** Only in `request_mode`. */
  readonly name?: Pattern;
  /** For messages: the short kind where there is one, else `plural.group`, or `*`. */
  readonly written: string;
  readonly at: Source;
}
