import { setTimeout as sleep } from "node:timers/promises";
import { type Command, InvalidArgumentError } from "commander";
import type { SessionView } from "../../api/admin/sessions.ts";
import { formatDuration } from "../../policy/duration.ts";
import { connect } from "../client.ts";
import { type ClientOptions, duration, formatOption, positiveInteger, subcommand } from "../options.ts";
import { withClientOptions, withExamples } from "../options.ts";
import { type Format, note, printFields, printJson, printList, safeLines, shortTime } from "../output.ts";
import { stdoutClosed, write } from "../output.ts";
import { readFrames, RESET_TERMINAL } from "../playback.ts";

interface ListOptions extends ClientOptions {
  readonly live?: boolean;
  readonly user?: string;
  readonly cluster?: string;
  readonly limit: number;
  readonly format: Format;
}

interface PlayOptions extends ClientOptions {
  readonly speed: number;
  readonly longestPause?: number;
  readonly raw?: boolean;
}

const SAMPLE_ID = "3f2b8c1e-5d47-4a09-b6e3-91c0d7a4e812";
const LONGEST_PAUSE = 2000;

export function define(command: Command): void {
  withExamples(command.description("List and replay exec, attach and port-forward sessions"), "postern sessions ls");
  const ls = command.command("ls", { isDefault: true }).alias("list").description("List sessions, newest first");
  withClientOptions(withExamples(ls, "postern sessions ls --live --cluster prod"))
    .option("--live", "only those that are going on")
    .option("--user <name>", "only those in which this user took part")
    .option("--cluster <name>", "only those on this cluster")
    .option("--limit <count>", "how many at most", positiveInteger, 100)
    .addOption(formatOption())
    .action(list);
  withClientOptions(subcommand(command, "show <id>", "Show one session", `postern sessions show ${SAMPLE_ID}`))
    .addOption(formatOption())
    .action(show);
  withClientOptions(subcommand(command, "play <id>", "Replay a session's output", `postern sessions play ${SAMPLE_ID}`))
    .option("--speed <factor>", "how many times as fast; only a terminal gets pauses at all", speed, 1)
    .option("--longest-pause <duration>", "shorten longer pauses to this (default: 2s)", duration)
    .option("--raw", "print the asciicast v2 file, for another player")
    .action(play);
}

function speed(value: string): number {
  if (Number(value) >= 0.01) return Number(value);
  throw new InvalidArgumentError("Expected a number such as 0.5 or 4.");
}

function pathOf(id: string): string {
  return `/v1/sessions/${encodeURIComponent(id)}`;
}

function lengthOf({ started, ended }: SessionView): string {
  return ended === null ? "live" : formatDuration(Math.round((Date.parse(ended) - Date.parse(started)) / 1000) * 1000);
}

function commandOf({ command }: SessionView): string {
  return command.map((word) => /^[^\s"']+$/.test(word) ? word : JSON.stringify(word)).join(" ");
}

async function list(options: ListOptions): Promise<void> {
  const { live, user, cluster, limit, format } = options;
  printList(await (await connect(options)).list<SessionView>("/v1/sessions", { live, user, cluster }, limit), {
    format,
    empty: "No sessions.",
    columns: {
      ID: ({ id }) => id,
      STARTED: ({ started }) => shortTime(started),
      LENGTH: lengthOf,
      USER: ({ user }) => user,
      KIND: ({ kind }) => kind,
      POD: (session) => `${session.kubernetes_cluster}/${session.kubernetes_namespace}/${session.kubernetes_pod}`,
      RECORDED: ({ recorded }) => recorded ? "yes" : "no",
      COMMAND: commandOf,
    },
  });
}

async function show(id: string, options: ClientOptions & { format: Format }): Promise<void> {
  const session = await (await connect(options)).get<SessionView>(pathOf(id));
  if (options.format === "json") return printJson(session);
  printFields({
    "ID": session.id,
    "Kind": session.kind,
    "User": session.user,
    "Participants": session.participants,
    "Cluster": session.kubernetes_cluster,
    "Namespace": session.kubernetes_namespace,
    "Pod": session.kubernetes_pod,
    "Container": session.kubernetes_container ?? undefined,
    "Command": commandOf(session) || undefined,
    "Kubernetes user": session.kubernetes_user,
    "Kubernetes groups": session.kubernetes_groups,
    "Access request": session.access_request ?? undefined,
    "Started": shortTime(session.started),
    "Length": lengthOf(session),
    "Why it ended": session.reason ?? undefined,
    "Recorded": session.recording_cut ? "in part" : session.recorded ? "yes" : "no",
  });
}

async function play(id: string, options: PlayOptions): Promise<void> {
  const api = await connect(options);
  const session = await api.get<SessionView>(pathOf(id));
  const body = (await api.send("GET", `${pathOf(id)}/recording`)).body ?? ReadableStream.from<Uint8Array>([]);
  if (options.raw) await printRaw(body);
  else await replay(body, options);
  if (session.recording_cut) note("WARNING: the recording stops before the session did.");
}

/** The same JSON, with the controls that JSON leaves bare written as escapes. */
async function printRaw(body: AsyncIterable<Uint8Array>): Promise<void> {
  const decoder = new TextDecoder();
  for await (const chunk of body) write(safeLines(decoder.decode(chunk, { stream: true })));
}

async function replay(body: AsyncIterable<Uint8Array>, options: PlayOptions): Promise<void> {
  const { speed, longestPause = LONGEST_PAUSE } = options;
  const isTerminal = Deno.stdout.isTerminal();
  if (isTerminal) {
    addEventListener("unload", () => write(RESET_TERMINAL));
    Deno.addSignalListener("SIGINT", () => Deno.exit(130));
  }
  for await (const { pause, output } of readFrames(body)) {
    if (isTerminal && pause / speed >= 1) await sleep(Math.min(pause / speed, longestPause));
    write(output);
    if (stdoutClosed.aborted) break;
  }
}
