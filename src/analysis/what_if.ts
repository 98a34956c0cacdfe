/** Replays recorded requests under two bundles. Both are asked, so a lock or an outage never counts as a change. */

import { z } from "zod";
import { type Access, accessOf, type Grant, isInForce, withGrants } from "../kube/access.ts";
import { decideKube, type KubeDecision } from "../kube/decide.ts";
import { isNamedByBody, type KubeRequest, readRequest } from "../kube/request.ts";
import { isRefusal, refuse } from "../kube/status.ts";
import type { Bundle } from "../policy/bundle_model.ts";
import { ClaimError, mapClaims } from "../policy/connector.ts";
import { LimitError } from "../policy/problem.ts";
import { freeMap } from "../policy/schema_parts.ts";
import { flowText } from "./flow_text.ts";
import type { ReplayChange, WhatIf } from "./results.ts";

export interface Recording {
  /** `kube.request` events. */
  readonly requests: readonly unknown[];
  /** `user.login` events, which hold the claims that an issuer's users had. */
  readonly logins: readonly unknown[];
  /** Grants that may have been in force at any of those times, newest first. */
  grantsOf(user: string): readonly Grant[];
  /** The deployment's. */
  readonly site: string;
}

const MAX_LISTED = 100;

const time = z.union([z.number(), z.string().transform(Date.parse)]).pipe(z.number());
const loginEvent = z.object({ time, user: z.string(), issuer: z.string(), claims: freeMap });
const requestEvent = z.object({
  time,
  user: z.string(),
  issuer: z.string().optional(),
  site: z.string().optional(),
  kubernetes_cluster: z.string(),
  method: z.string(),
  verb: z.string(),
  request_path: z.string(),
  resource_name: z.string().optional(),
  as: z.string().optional(),
  as_groups: z.array(z.string()).optional(),
});
type Login = z.infer<typeof loginEvent>;
type Recorded = z.infer<typeof requestEvent>;
type Replay = (event: Recorded, request: KubeRequest, login: Login | undefined) => KubeDecision;

/** Whose requests the candidate would answer differently. The most frequent changes are listed first. */
export function whatIf(active: Bundle, candidate: Bundle, recording: Recording): WhatIf {
  const logins = Map.groupBy(
    recording.logins.flatMap((event) => loginEvent.safeParse(event).data ?? []).sort((a, b) => b.time - a.time),
    (login) => login.user,
  );
  const before = replayer(active, recording);
  const after = replayer(candidate, recording);
  const changes = new Map<string, ReplayChange>();
  let replayed = 0;
  for (const raw of recording.requests) {
    const event = requestEvent.safeParse(raw).data;
    const request = event && requestOf(event);
    if (!event || !request) continue;
    const login = loginBehind(event, logins.get(event.user) ?? []);
    if (event.issuer !== undefined && !login) continue;
    replayed++;
    const decision = after(event, request, login);
    const change = changeBetween(before(event, request, login), decision);
    if (!change) continue;
    const { user, kubernetes_cluster, verb } = event;
    const request_path = event.request_path.split("?", 1)[0];
    const key = JSON.stringify([user, kubernetes_cluster, verb, request_path, change]);
    const count = (changes.get(key)?.count ?? 0) + 1;
    changes.set(key, { user, kubernetes_cluster, verb, request_path, change, count, reason: describe(decision) });
  }
  const all = [...changes.values()].sort((a, b) => b.count - a.count);
  const byUser = [...Map.groupBy(all, (change) => change.user)];
  return {
    replayed,
    skipped: recording.requests.length - replayed,
    ...totals(all),
    users: byUser.map(([user, theirs]) => ({ user, ...totals(theirs) })),
    changes: all.slice(0, MAX_LISTED),
    omitted: Math.max(0, all.length - MAX_LISTED),
  };
}

function requestOf(event: Recorded): KubeRequest | undefined {
  const request = readRequest(event.method, event.request_path);
  if (isRefusal(request)) return undefined;
  // The query and the body are not on record, but what they meant is.
  if (request.verb === "list" && event.verb === "watch") return { ...request, verb: "watch" };
  return isNamedByBody(request) ? { ...request, name: event.resource_name ?? "" } : request;
}

/** The last login before the request, or else the first after it. */
function loginBehind(event: Recorded, newestFirst: readonly Login[]): Login | undefined {
  const logins = newestFirst.filter((login) => login.issuer === event.issuer);
  return logins.find((login) => login.time <= event.time) ?? logins.at(-1);
}

function replayer(bundle: Bundle, { grantsOf, site }: Recording): Replay {
  const known = new Map<Login | string, Access>();
  return (event, request, login) => {
    try {
      const standing = known.get(login ?? event.user) ?? standingAccess(bundle, event.user, login);
      const access = withGrants(standing, bundle, grantsOf(event.user).filter((grant) => isInForce(grant, event.time)));
      known.set(login ?? event.user, access);
      const named = bundle.clusters.get(event.kubernetes_cluster);
      const cluster = (named?.site ?? site) === (event.site ?? site) ? named : undefined;
      const choice = { user: event.as, groups: event.as_groups };
      return decideKube(access, cluster, event.kubernetes_cluster, request, choice);
    } catch (error) {
      if (error instanceof ClaimError || error instanceof LimitError) return refuse(403, error.message);
      throw error;
    }
  };
}

function standingAccess(bundle: Bundle, name: string, login: Login | undefined): Access {
  const user = login === undefined
    ? bundle.users.get(name)
    : bundle.connectors.has(login.issuer)
    ? mapClaims(bundle, login.issuer, name, login.claims)
    : undefined;
  return accessOf(bundle, user ?? { name, roles: [], traits: new Map() });
}

function changeBetween(before: KubeDecision, after: KubeDecision): ReplayChange["change"] | undefined {
  if (before.allowed !== after.allowed) return after.allowed ? "now_allowed" : "now_refused";
  return after.allowed && describe(before) !== describe(after) ? "other_principals" : undefined;
}

function describe(decision: KubeDecision): string {
  if (!decision.allowed) return decision.message;
  return `allowed as ${flowText(decision.user)} with groups ${flowText(decision.groups.toSorted())}`;
}

function totals(changes: readonly ReplayChange[]): Record<ReplayChange["change"], number> {
  const sums = { now_refused: 0, now_allowed: 0, other_principals: 0 };
  for (const { change, count } of changes) sums[change] += count;
  return sums;
}
