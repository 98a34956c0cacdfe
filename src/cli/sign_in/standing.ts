import { routeOf } from "./bearer.ts";
import type { Standing } from "./login_file.ts";

/** The parts of `GET /v1/whoami` that the command line reads. */
export interface Whoami {
  readonly user: string;
  readonly roles: readonly string[];
  readonly grants: readonly { id: string; roles: readonly string[]; resources: readonly string[]; expires: string }[];
  readonly expires: string;
  readonly login_expires?: string | null;
  readonly request_access?: "optional" | "always" | "reason";
  readonly request_prompts?: readonly string[];
}

/** An item of `GET /v1/clusters`. */
export interface ClusterItem {
  readonly site: string;
  readonly name: string;
  readonly labels: Readonly<Record<string, string>>;
  readonly server: string;
  readonly mfa_required?: boolean;
}

export function standingOf(whoami: Whoami, clusters: readonly ClusterItem[], now: number): Standing {
  return {
    checked: now,
    loginExpires: whoami.login_expires ? Date.parse(whoami.login_expires) : undefined,
    mfaRoutes: clusters.flatMap(({ mfa_required, server }) => mfa_required ? routeOf(server) ?? [] : []),
  };
}
