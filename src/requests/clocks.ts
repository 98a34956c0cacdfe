/** How long a request waits for review, and when its access starts and ends. */

import { formatDuration } from "../policy/duration.ts";
import { RequestError } from "./errors.ts";
import { MAX_ACCESS_DURATION, MAX_REQUEST_TTL, MAX_SESSION_TTL, MAX_START_DELAY } from "./limits.ts";
import type { AccessRequest } from "./model.ts";
import type { Requester } from "./requestable.ts";

export interface AskedTimes {
  readonly maxDuration?: number;
  readonly sessionTtl?: number;
  readonly requestTtl?: number;
  readonly starts?: number;
}

type Clocks = Pick<AccessRequest, "created" | "reviewBy" | "starts" | "ends">;

/** Only a standing role's `max_duration` can make access outlast the session TTL. */
export function accessDuration(requester: Requester, roles: readonly string[], asked: AskedTimes = {}): number {
  const roleTtls = roles.map((name) => requester.bundle.roles.get(name)?.options.max_session_ttl || Infinity);
  const sessionTtl = Math.min(MAX_SESSION_TTL, asked.sessionTtl ?? Infinity, ...roleTtls);
  const limits = roles.map((name) => {
    const stated = requester.governing(name).flatMap((role) => role.allow.request.maxDuration ?? []);
    return stated.length > 0 ? Math.min(...stated) : sessionTtl;
  });
  return Math.min(asked.maxDuration ?? MAX_ACCESS_DURATION, ...limits);
}

export function setClocks(requester: Requester, roles: readonly string[], asked: AskedTimes, now: number): Clocks {
  const { maxDuration, sessionTtl, requestTtl, starts } = asked;
  const durations = { max_duration: maxDuration, session_ttl: sessionTtl, request_ttl: requestTtl };
  for (const [field, value] of Object.entries(durations)) {
    if (value !== undefined && !(value > 0)) throw new RequestError("invalid", `${field} must be longer than zero`);
  }
  refuseAbove("max_duration", maxDuration, MAX_ACCESS_DURATION);
  const duration = accessDuration(requester, roles, asked);
  const longestWait = Math.min(MAX_REQUEST_TTL, duration);
  refuseAbove("request_ttl", requestTtl, longestWait);
  const clocks = { created: now, reviewBy: now + (requestTtl ?? longestWait), ends: now + duration };
  return starts === undefined ? clocks : { ...clocks, starts: checkStart(clocks, starts) };
}

function refuseAbove(field: string, asked: number | undefined, limit: number): void {
  if (asked === undefined || asked <= limit) return;
  throw new RequestError("invalid", `${field} is ${formatDuration(asked)}, and the limit is ${formatDuration(limit)}`);
}

export function checkStart({ created, ends }: Pick<Clocks, "created" | "ends">, starts: number): number {
  const refuse = (rule: string, time: number): never => {
    throw new RequestError("invalid", `assume_start_time must ${rule} (${new Date(time).toISOString()})`);
  };
  if (!(starts >= created)) refuse("not be before the request was created", created);
  if (starts >= ends) refuse("be before access ends", ends);
  if (starts > created + MAX_START_DELAY) {
    refuse(`be at most ${formatDuration(MAX_START_DELAY)} after the request was created`, created);
  }
  return starts;
}
