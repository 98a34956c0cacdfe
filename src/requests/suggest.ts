/** Finds the narrowest request that would lift a refusal. */

import { type Access, withGrants } from "../kube/access.ts";
import { decideKube } from "../kube/decide.ts";
import type { Choice } from "../kube/principals.ts";
import type { KubeRequest } from "../kube/request.ts";
import type { Bundle } from "../policy/bundle_model.ts";
import { MINUTE } from "../policy/duration.ts";
import type { Cluster } from "../policy/model.ts";
import { LimitError } from "../policy/problem.ts";
import { createCommand, REASON_PLACEHOLDER, type Wish } from "./command.ts";
import { createRequest } from "./create.ts";
import { RequestError, type RequestErrorCode } from "./errors.ts";
import type { AccessRequest } from "./model.ts";
import { requesterOf } from "./requestable.ts";
import { wishesFor } from "./wishes.ts";

/** What a terminal would act on, or a message could not carry unchanged. */
const UNPRINTABLE = /[\p{C}\u2028\u2029]/u;

export interface RefusedCall {
  readonly bundle: Bundle;
  readonly access: Access;
  /** The deployment's site. */
  readonly site: string;
  readonly clusterName: string;
  readonly request: KubeRequest;
  readonly choice?: Choice;
  readonly now: number;
}

/** A refused client mostly tries the same call again. */
const latest = new WeakMap<Access, { readonly key: string; readonly command: string | undefined }>();

/**
 * A `postern request create` command that would be accepted and, once approved, would allow the call. There is none
 * for a cluster that the user can neither request nor search, so it looks like one that does not exist.
 */
export function suggestRequest(call: RefusedCall): string | undefined {
  const { bundle, access, clusterName, request, choice, now } = call;
  const cluster = bundle.clusters.get(clusterName);
  if (!cluster) return undefined;
  // Monitoring rules can read the time.
  const key = JSON.stringify([clusterName, request, choice, Math.floor(now / MINUTE)]);
  try {
    if (latest.get(access)?.key !== key) latest.set(access, { key, command: findCommand(call, cluster) });
  } catch (error) {
    if (error instanceof LimitError) return undefined;
    throw error;
  }
  return latest.get(access)?.command;
}

function findCommand(call: RefusedCall, cluster: Cluster): string | undefined {
  const { bundle, access, site, request, choice } = call;
  for (const wish of wishesFor(requesterOf(bundle, access.user), { site, cluster, request })) {
    const plain = tryCreate(call, wish);
    const needsReason = plain === "reason_required" || (typeof plain === "object" && plain.state === "DENIED");
    const created = needsReason ? tryCreate(call, wish, REASON_PLACEHOLDER) : plain;
    if (typeof created === "string" || created.state === "DENIED") continue;

    const granted = withGrants(access, bundle, [{ ...created, starts: created.created }, ...access.grants]);
    const decision = decideKube(granted, cluster, cluster.name, request, choice);
    const command = createCommand(wish, needsReason);
    if (decision.allowed && !UNPRINTABLE.test(command)) return command;
    // A standing deny binds every grant.
    if (!decision.allowed && access.roles.some(({ name }) => name === decision.deniedBy?.role)) break;
  }
  return undefined;
}

function tryCreate(call: RefusedCall, wish: Wish, reason?: string): AccessRequest | RequestErrorCode {
  const { bundle, site, access, now } = call;
  try {
    return createRequest({ bundle, site, user: access.user, id: "suggestion", now }, { ...wish, reason });
  } catch (error) {
    if (error instanceof RequestError) return error.code;
    throw error;
  }
}
