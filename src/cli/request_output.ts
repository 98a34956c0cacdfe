/** How `postern request` prints a request. */

import type { RequestView } from "../api/requests/view.ts";
import { print, safeText } from "./output.ts";

const NONE = "[none]";
const LABEL_WIDTH = 16;

export function formatTime(timestamp: string): string {
  return `${new Date(timestamp).toISOString().slice(0, 19).replace("T", " ")} UTC`;
}

function printField(label: string, ...lines: string[]): void {
  lines.forEach((line, index) => print((index === 0 ? `${label}:` : "").padEnd(LABEL_WIDTH) + safeText(line)));
}

function listed(values: readonly string[]): string {
  return values.join(", ") || NONE;
}

function quoted(reason: string): string {
  return reason === "" ? NONE : JSON.stringify(reason);
}

function annotationLines(annotations: RequestView["annotations"]): string[] {
  return Object.entries(annotations).map(([key, values]) => `${key}=${values.join(",")}`);
}

export function printRequest(request: RequestView): void {
  printField("Request ID", request.id);
  printField("Username", request.user);
  printField("Roles", listed(request.roles));
  if (request.granted_roles.length < request.roles.length) printField("Granted Roles", listed(request.granted_roles));
  printField("Resources", ...request.resources.length > 0 ? request.resources : [NONE]);
  printField("Reason", quoted(request.reason));
  printField("Reviewers", `${listed(request.suggested_reviewers)} (suggested)`);
  if (request.assume_start_time) printField("Access Starts", formatTime(request.assume_start_time));
  printField("Access Expires", formatTime(request.expires));
  printField("Status", request.state);
}

/** What follows `printRequest` for someone who looks into a request. */
export function printDetails(request: RequestView): void {
  if (request.state === "PENDING") {
    printField("Review By", formatTime(request.request_expires));
    printField("Needs", ...progressLines(request));
  }
  printField("Annotations", ...annotationLines(request.annotations));
  printField("History", ...historyLines(request));
  const opened = (request.opens ?? []).flatMap(openedLines);
  if (opened.length > 0 && request.resources.length > 0) opened.unshift("Only within the resources above:");
  printField("Opens", ...opened);
}

/** One line for each set of thresholds that approval still depends on. */
export function progressLines({ progress }: RequestView): string[] {
  return progress.filter((set) => set.needed).map(({ roles, thresholds }) => {
    const ways = thresholds.filter(({ approve }) => approve > 0).map(({ name, filter, approve, approvals }) => {
      const condition = filter === "" ? "" : ` (${name || filter})`;
      return `${Math.min(approvals, approve)} of ${approve} approval${approve === 1 ? "" : "s"}${condition}`;
    });
    return `${ways.join(", or ") || "an admin's approval"} for ${roles.join(", ")}`;
  });
}

/** One line for each review, admin decision and revocation, oldest first. */
export function historyLines({ reviews, resolutions, revocation }: RequestView): string[] {
  const because = (reason: string): string => reason === "" ? "" : `: ${quoted(reason)}`;
  const lines = [...reviews, ...resolutions].map(({ author, state, roles, reason, annotations }, index) => {
    const notes = [
      ...index < reviews.length ? [] : ["as admin"],
      ...roles.length > 0 ? [`only ${roles.join(", ")}`] : [],
      ...annotationLines(annotations),
    ];
    return `${author} ${state.toLowerCase()}${notes.length > 0 ? ` (${notes.join("; ")})` : ""}${because(reason)}`;
  });
  return revocation ? [...lines, `${revocation.author} revoked${because(revocation.reason)}`] : lines;
}

function openedLines(opened: NonNullable<RequestView["opens"]>[number]): string[] {
  if (opened.clusters.length === 0) return [`${opened.role}: no Kubernetes cluster`];
  const principals = [
    ...opened.kubernetes_users.map((user) => `user ${user}`),
    ...opened.kubernetes_groups.map((group) => `group ${group}`),
  ];
  const rules = opened.kubernetes_resources.map(({ kind, api_group, namespace, name, verbs }) => {
    const group = api_group === "" || api_group === kind ? "" : `.${api_group}`;
    return `  ${verbs.join(",")} on ${kind}${group} named ${name}${namespace && ` in ${namespace}`}`;
  });
  return [`${opened.role} on ${opened.clusters.join(", ")}, as ${listed(principals)}`, ...rules];
}
