import { setTimeout as sleep } from "node:timers/promises";
import { type Command, Option } from "commander";
import type { AuditEvent } from "../../store/audit_event.ts";
import type { AuditFeed } from "../../store/audit_follow.ts";
import { type ApiClient, ApiFailure, connect, type Query, UnreachableError } from "../client.ts";
import { type ClientOptions, formatOption, once, pastTime, positiveInteger } from "../options.ts";
import { withClientOptions, withExamples } from "../options.ts";
import { type Format, note, print, printList, safeJson, safeText, shortTime, stdoutClosed } from "../output.ts";

interface Options extends ClientOptions {
  readonly user?: string;
  readonly event?: string;
  readonly cluster?: string;
  readonly since?: string;
  readonly until?: string;
  readonly limit?: number;
  readonly follow?: boolean;
  readonly format: Format;
}

const DEFAULT_LIMIT = 100;
const LIMIT_BEFORE_FOLLOWING = 10;
const POLL_INTERVAL = 500;
/** Fields that have a column, or that only JSON has room for. */
const LEFT_OUT = new Set(["time", "uid", "event", "user", "claims"]);

export function define(command: Command): void {
  withExamples(
    command.description("Search the audit trail, or follow it"),
    "postern audit --user ana --cluster prod --since 2h",
    "postern audit --follow --event kube.request --format=json",
  )
    .option("--user <name>", "only events about this user", once)
    .option("--event <name>", "only this kind of event, such as kube.request", once)
    .option("--cluster <name>", "only events on this cluster", once)
    .option("--since <when>", "a time, a date, or a duration before now", pastTime)
    .option("--until <when>", "the same", pastTime)
    .option("--limit <count>", `how many of the newest (default: ${DEFAULT_LIMIT})`, positiveInteger)
    .addOption(
      new Option("-f, --follow", "print events as they come; JSON is then one event a line").conflicts("until"),
    )
    .addOption(formatOption());
  withClientOptions(command).action(audit);
}

async function audit(options: Options): Promise<void> {
  const { user, event, cluster, since, until, format, limit = DEFAULT_LIMIT } = options;
  const api = await connect(options);
  if (options.follow) return await follow(api, { user, event, cluster }, options);
  const events = await api.list<AuditEvent>("/v1/audit", { user, event, cluster, since, until }, limit);
  printList(events, {
    format,
    empty: "No events.",
    columns: {
      TIME: ({ time }) => shortTime(time),
      EVENT: ({ event }) => event,
      USER: ({ user }) => user,
      DETAILS: details,
    },
  });
  if (events.length === limit && options.limit === undefined) {
    note(`These are the newest ${limit}: --limit shows more.`);
  }
}

async function follow(api: ApiClient, filter: Query, { since, limit, format }: Options): Promise<void> {
  const show = (event: AuditEvent): void => {
    const columns = [shortTime(event.time), event.event.padEnd(15), event.user ?? "-", details(event)];
    print(format === "json" ? safeJson(event, 0) : safeText(columns.join("  ")));
  };
  // The feed starts before the past is read, so an event may be in both, but never in neither.
  let feed = await api.get<AuditFeed>("/v1/audit/feed", filter);
  const most = limit ?? (since === undefined ? LIMIT_BEFORE_FOLLOWING : Infinity);
  const past = await api.list<AuditEvent>("/v1/audit", { ...filter, since }, most);
  past.toReversed().forEach(show);
  const shown = new Set(past.map(({ uid }) => uid));
  while (!stdoutClosed.aborted) {
    if (!feed.more) await sleep(POLL_INTERVAL);
    feed = await readThroughOutages(api, { ...filter, cursor: feed.cursor });
    feed.items.filter(({ uid }) => !shown.delete(uid)).forEach(show);
  }
}

async function readThroughOutages(api: ApiClient, query: Query): Promise<AuditFeed> {
  for (let attempt = 1;; attempt++) {
    try {
      return await api.get<AuditFeed>("/v1/audit/feed", query);
    } catch (error) {
      if (!(error instanceof UnreachableError || (error instanceof ApiFailure && error.status >= 500))) throw error;
      if (attempt === 1) note(`WARNING: ${safeText(error.message)} (still trying)`);
      await sleep(Math.min(attempt, 10) * POLL_INTERVAL);
    }
  }
}

function details(event: AuditEvent): string {
  if (event.event === "kube.request") {
    const { allow, response_code, kubernetes_cluster, verb, request_path } = event;
    return [allow ? "allowed" : "refused", response_code, kubernetes_cluster, verb, request_path].join(" ");
  }
  const text = (value: unknown): string =>
    typeof value === "string" && /^[^\s"]+$/.test(value) ? value : JSON.stringify(value);
  return Object.entries(event).filter(([name]) => !LEFT_OUT.has(name))
    .map(([name, value]) => `${name}=${text(value)}`).join(" ");
}
