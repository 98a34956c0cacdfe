/** What the standing roles attach to a request: the need for a reason, prompts, annotations and thresholds. */

import type { Options } from "../policy/options.ts";
import type { Role } from "../policy/role.ts";
import { RequestError } from "./errors.ts";
import { MAX_THRESHOLDS } from "./limits.ts";
import type { AccessRequest, Pairs, Threshold } from "./model.ts";
import { sortedSet, toPairs } from "./pairs.ts";
import type { Requester } from "./requestable.ts";

const DEFAULT_THRESHOLD: Threshold = { name: "default", filter: "", approve: 1, deny: 1 };

/** What a client does at sign-in. `always` beside a role that requires reasons acts as `reason`. */
export function requestAccessOf({ roles }: Requester): Options["request_access"] {
  const has = (mode: Options["request_access"]): boolean => roles.some((role) => role.options.request_access === mode);
  if (has("reason")) return "reason";
  if (!has("always")) return "optional";
  return roles.some((role) => role.allow.request.reasonRequired) ? "reason" : "always";
}

export function needsReason(requester: Requester, roles: readonly string[]): boolean {
  return requestAccessOf(requester) === "reason" ||
    roles.some((name) => requester.governing(name).some((role) => role.allow.request.reasonRequired));
}

/** What a form shows above the reason, sorted. With no roles, the prompts that hold for every request. */
export function promptsFor(requester: Requester, roles: readonly string[]): string[] {
  return sortedSet([
    ...requester.roles.map((role) => role.options.request_prompt),
    ...roles.flatMap((name) => requester.governing(name)).map((role) => role.allow.request.reasonPrompt),
  ].map((prompt) => prompt.trim())).filter((prompt) => prompt !== "");
}

export function annotationsFor(requester: Requester, roles: readonly string[], isForResources: boolean): Pairs {
  const { user } = requester;
  const sources = roles.flatMap((name) => isForResources ? requester.searchingAs(name) : requester.permitting(name));
  const denied = requester.roles.map((role) => role.deny.request.annotationsFor(user));
  const given = [...new Set(sources)].flatMap((role) => [...role.allow.request.annotationsFor(user)]);
  return toPairs(given.map(([key, values]) => [
    key,
    values.filter((value) => !denied.some((annotations) => annotations.get(key)?.includes(value))),
  ]));
}

export function suggestedReviewersOf({ roles }: Requester): string[] {
  return sortedSet(roles.flatMap((role) => role.allow.request.suggestedReviewers));
}

/** One set for each standing role that governs a requested role. Equal thresholds and equal sets are kept once. */
export function thresholdsFor(
  requester: Requester,
  roles: readonly string[],
): Pick<AccessRequest, "thresholds" | "thresholdSets"> {
  const thresholds: Threshold[] = [];
  const indexes = new Map<string, number>();
  const indexOf = (threshold: Threshold): number => {
    const key = JSON.stringify(threshold);
    if (!indexes.has(key)) indexes.set(key, thresholds.push(threshold) - 1);
    return indexes.get(key)!;
  };

  const sets = new Map<string, { thresholds: number[]; roles: number[] }>();
  roles.forEach((name, roleIndex) => {
    for (const standing of requester.governing(name)) {
      const members = [...new Set(thresholdsOf(standing).map(indexOf))].sort((a, b) => a - b);
      const set = sets.get(members.join()) ?? { thresholds: members, roles: [] };
      if (set.roles.at(-1) !== roleIndex) set.roles.push(roleIndex);
      sets.set(members.join(), set);
    }
  });
  if (thresholds.length > MAX_THRESHOLDS) {
    throw new RequestError("invalid", `The request has more than ${MAX_THRESHOLDS} thresholds: ask for fewer roles`);
  }
  return { thresholds, thresholdSets: [...sets.values()] };
}

function thresholdsOf(role: Role): Threshold[] {
  const written = role.allow.request.thresholds;
  if (written.length === 0) return [DEFAULT_THRESHOLD];
  return written.map(({ name, filter, approve, deny }) => ({ name, filter: filter?.text ?? "", approve, deny }));
}
