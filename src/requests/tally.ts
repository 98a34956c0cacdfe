import type { AccessRequest, Threshold, ThresholdSet, Verdict } from "./model.ts";

export interface ThresholdProgress extends Threshold {
  readonly approvals: number;
  readonly denials: number;
}

/** How far one set of thresholds is from being met. Any one of its thresholds will do. */
export interface SetProgress {
  readonly roles: readonly string[];
  /** False once approvals have left all of `roles` out of the grant. */
  readonly isNeeded: boolean;
  readonly isMet: boolean;
  readonly thresholds: readonly ThresholdProgress[];
}

export function progressOf(request: AccessRequest): SetProgress[] {
  const counted = request.thresholds.map((threshold) => ({ ...threshold, approvals: 0, denials: 0 }));
  for (const review of request.reviews) {
    for (const index of review.thresholds) counted[index][review.state === "APPROVED" ? "approvals" : "denials"]++;
  }
  const granted = new Set(request.grantedRoles);
  return request.thresholdSets.map((set: ThresholdSet): SetProgress => {
    const roles = set.roles.map((index) => request.roles[index]);
    const thresholds = set.thresholds.map((index) => counted[index]);
    return {
      roles,
      isNeeded: roles.some((role) => granted.has(role)),
      isMet: thresholds.some(({ approve, approvals }) => approve > 0 && approvals >= approve),
      thresholds,
    };
  });
}

/** What the reviews so far decide. One threshold is enough to deny; approval takes every set that is needed. */
export function outcomeOf(request: AccessRequest): Verdict | "PENDING" {
  const sets = progressOf(request);
  if (sets.some((set) => set.thresholds.some(({ deny, denials }) => deny > 0 && denials >= deny))) return "DENIED";
  const needed = sets.filter((set) => set.isNeeded);
  return needed.length > 0 && needed.every((set) => set.isMet) ? "APPROVED" : "PENDING";
}
