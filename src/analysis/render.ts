/** Results as lines of text. They hold users' text, so make each line safe before printing it. */

import { flowText } from "./flow_text.ts";
import type { AccessDiff, AspectChange, WhatIf } from "./results.ts";

export function renderDiff({ changes, omitted }: AccessDiff): string[] {
  if (changes.length === 0 && omitted === 0) return ["No change in access."];
  const lines = changes.flatMap(({ kind, name, status, aspects }) => [
    `${kind} ${flowText(name)}: ${status}`,
    ...aspects.flatMap(renderAspect),
  ]);
  return omitted > 0 ? [...lines, `... and ${omitted} more changed, not shown`] : lines;
}

function renderAspect({ aspect, added, removed, omitted }: AspectChange): string[] {
  return [
    ...removed.map((value) => `  - ${aspect}: ${value}`),
    ...added.map((value) => `  + ${aspect}: ${value}`),
    ...(omitted > 0 ? [`    ${aspect}: and ${omitted} more`] : []),
  ];
}

const CHANGES = { now_refused: "now refused", now_allowed: "now allowed", other_principals: "other principals" };

export function renderWhatIf(result: WhatIf): string[] {
  const skipped = result.skipped > 0 ? ` ${result.skipped} could not be replayed.` : "";
  if (result.replayed === 0) return [`No recorded requests to replay.${skipped}`];
  return [
    `Of ${result.replayed} recorded requests, ${result.now_refused} would now be refused, ${result.now_allowed} now ` +
    `allowed, and ${result.other_principals} sent with other principals.${skipped}`,
    ...result.changes.map(({ change, user, verb, request_path, kubernetes_cluster, count }) =>
      `  ${CHANGES[change]}: ${user} ${verb} ${request_path} on ${kubernetes_cluster}${count > 1 ? ` (${count}x)` : ""}`
    ),
    ...(result.omitted > 0 ? [`  ... and ${result.omitted} more, not shown`] : []),
  ];
}
