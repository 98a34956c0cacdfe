/** Waiting for the outcome of an access request, for `postern request` and `postern login`. */

import { setTimeout as sleep } from "node:timers/promises";
import type { Requestable } from "../api/requests/requestable.ts";
import type { RequestView } from "../api/requests/view.ts";
import { type ApiClient, ApiFailure, UnreachableError } from "./client.ts";
import { CliError, UsageError } from "./errors.ts";
import { note, safeLines, safeText } from "./output.ts";
import { formatTime, historyLines, progressLines } from "./request_output.ts";

const RETRY_DELAY = 2000;
/** A stream can die without a sign, so the request is read afresh this often. */
const STREAM_LIFE = 60_000;

export function requestPath(id: string): string {
  if (/^\.*$/.test(id)) throw new UsageError(`"${id}" is no request ID: "postern request ls" lists them`);
  return `/v1/requests/${encodeURIComponent(id)}`;
}

/** Gives the request once it is no longer pending. Reviews are reported on stderr as they come. */
export async function waitForRequest(api: ApiClient, request: RequestView): Promise<RequestView> {
  if (request.state !== "PENDING") return request;
  note("Waiting for request approval...");
  note(`Ctrl-C leaves it pending; "postern request wait ${request.id}" waits again.`);
  const report = progressReporter();
  let isCutOff = false;
  while (true) {
    try {
      for await (const latest of versionsOf(api, request.id)) {
        isCutOff = false;
        report(latest);
        if (latest.state !== "PENDING") return latest;
      }
    } catch (error) {
      if (!isPassing(error) || Date.now() > Date.parse(request.request_expires)) throw error;
      if (!isCutOff) note(`${safeText(error.message)}\nStill waiting.`);
      isCutOff = true;
    }
    await sleep(RETRY_DELAY);
  }
}

function isPassing(error: unknown): error is Error {
  return error instanceof UnreachableError || (error instanceof ApiFailure && error.status >= 500);
}

/** The request as it is now, then as each event shows it. Where streams are refused, only the first. */
async function* versionsOf(api: ApiClient, id: string): AsyncGenerator<RequestView> {
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(), STREAM_LIFE);
  try {
    const events = await api.events("/v1/events", { signal: stop.signal, query: { request: id } }).catch(() => []);
    yield await api.get<RequestView>(requestPath(id));
    for await (const { event, data } of events) {
      if (event === "request_deleted") throw new CliError(`Request ${id} was deleted`);
      if (event === "request") yield JSON.parse(data) as RequestView;
    }
  } finally {
    clearTimeout(timer);
    stop.abort();
  }
}

function progressReporter(): (request: RequestView) => void {
  let told = -1;
  return (request) => {
    const history = historyLines(request);
    if (history.length <= told) return;
    const needs = request.state === "PENDING" ? progressLines(request) : [];
    for (const line of [...history.slice(Math.max(told, 0)), ...needs]) note(`  ${safeText(line)}`);
    told = history.length;
  };
}

/** A sentence for an approved request. Throws `CliError` for any other. */
export function requireApproval(request: RequestView): string {
  const { id, state, resolve_reason: reason, assume_start_time: starts } = request;
  if (state !== "APPROVED") {
    throw new CliError(`Request ${id} is ${state}${reason === "" ? "" : `: ${JSON.stringify(reason)}`}`);
  }
  const from = starts === undefined ? "" : ` from ${formatTime(starts)}`;
  return safeText(`Request APPROVED: ${request.granted_roles.join(", ")}${from} until ${formatTime(request.expires)}`);
}

/** Does what the roles' `request_access` asks of a client at sign-in: it requests every role, and waits. */
export async function requestAtSignIn(
  api: ApiClient,
  { reason, wait = true }: { reason?: string; wait?: boolean } = {},
): Promise<void> {
  const terms = await api.get<Requestable>("/v1/requestable");
  if (terms.request_access === "optional" || terms.roles.length === 0) return;
  const everyRole = terms.roles.map(({ name }) => name);
  const open = await api.list<RequestView>("/v1/requests", { mine: true, open: true });
  let request = open.find(({ resources, roles }) =>
    resources.length === 0 && everyRole.every((role) => roles.includes(role))
  );
  if (!request) {
    if (terms.request_access === "reason") reason ??= askForReason(terms);
    request = await api.post<RequestView>("/v1/requests", { roles: ["*"], reason });
    note(`Requested ${safeText(request.roles.join(", "))} (request ${request.id})`);
  }
  if (wait) note(requireApproval(await waitForRequest(api, request)));
}

function askForReason({ prompts, roles }: Requestable): string | undefined {
  for (const line of [...new Set([...prompts, ...roles.flatMap((role) => role.prompts)])].sort()) note(safeLines(line));
  if (Deno.stdin.isTerminal()) return prompt("Reason:") ?? undefined;
  throw new CliError(
    `You are signed in, but access needs a reason: run postern request create --roles '*' --reason "..."`,
  );
}
