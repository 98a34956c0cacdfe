import type { Expression } from "./expression.ts";
import type { MonitoringScope } from "./expression_scopes.ts";
import type { BundleFile, Cluster, Pattern, Problem, Source, User } from "./model.ts";
import type { PolicyTest } from "./policy_test_model.ts";
import type { Role } from "./role.ts";

/** A compiled set of policies. Maps and lists are sorted by name, so the order of files never shows. */
export interface Bundle {
  /** Presets included. */
  readonly roles: ReadonlyMap<string, Role>;
  readonly users: ReadonlyMap<string, BundleUser>;
  readonly connectors: ReadonlyMap<string, Connector>;
  readonly clusters: ReadonlyMap<string, Cluster>;
  readonly monitoringRules: readonly MonitoringRule[];
  /** By file, then by line. */
  readonly tests: readonly PolicyTest[];
  readonly warnings: readonly Problem[];
  /** What may be stored and shown: sorted by path, secrets removed, every line where it was. */
  readonly files: readonly BundleFile[];
}

export interface BundleUser extends User {
  readonly at: Source;
}

/** A `kind: oidc` document. */
export interface Connector {
  readonly name: string;
  readonly at: Source;
  readonly mappings: readonly ClaimMapping[];
  /** Fields that only deploy.yml decides. They are kept so that a server can warn where the two disagree. */
  readonly stated: Readonly<
    Partial<Record<"issuer_url" | "client_id" | "username_claim", { readonly value: string; readonly at: Source }>>
  >;
}

export interface ClaimMapping {
  readonly claim: string;
  readonly value: Pattern;
  /** As written, perhaps with `$1`. */
  readonly roles: readonly string[];
  readonly at: Source;
  /** The names that one value of the claim gives, whether or not such roles exist. */
  rolesFor(value: string): string[];
}

export interface MonitoringRule {
  readonly name: string;
  readonly at: Source;
  readonly condition: Expression<MonitoringScope>;
  /** `name` is an integration of deploy.yml. */
  readonly notification?: { readonly name: string; readonly recipients: readonly string[] };
  /** The automatic review. */
  readonly decision?: "APPROVED" | "DENIED";
}
