import { z } from "zod";
import type { Caller } from "../../gateway/caller.ts";
import { reachesCluster } from "../../kube/decide.ts";
import { quote } from "../../policy/problem.ts";
import type { SessionRecord } from "../../store/session_record.ts";
import type { ApiContext } from "../context.ts";
import { ApiError } from "../errors.ts";
import { defineRoute, type Route } from "../route.ts";
import { flag, pageOf, pageQuery, rawResponse, timestamp, toTimestamp } from "../schemas.ts";
import { type Rights, rightsOf } from "./permission.ts";

const ASCIICAST = "application/x-asciicast";

const names = z.array(z.string());
const sessionSchema = z.object({
  id: z.string(),
  kind: z.enum(["exec", "attach", "portforward"]),
  user: z.string(),
  participants: names,
  kubernetes_cluster: z.string(),
  kubernetes_namespace: z.string(),
  kubernetes_pod: z.string(),
  kubernetes_container: z.string().nullable(),
  kubernetes_user: z.string().nullable(),
  kubernetes_groups: names,
  command: names,
  access_request: z.string().nullable(),
  live: z.boolean(),
  started: timestamp,
  ended: timestamp.nullable(),
  reason: z.string().nullable().describe("Why it ended"),
  recorded: z.boolean(),
  recording_cut: z.boolean().describe("The recording stops before the session did"),
});
export type SessionView = z.infer<typeof sessionSchema>;

const params = z.object({ id: z.string() });

function sessionView(record: SessionRecord): SessionView {
  return {
    id: record.id,
    kind: record.kind,
    user: record.user,
    participants: [...record.participants],
    kubernetes_cluster: record.cluster,
    kubernetes_namespace: record.namespace,
    kubernetes_pod: record.pod,
    kubernetes_container: record.container ?? null,
    kubernetes_user: record.kubernetesUser ?? null,
    kubernetes_groups: [...record.kubernetesGroups ?? []],
    command: [...record.command ?? []],
    access_request: record.accessRequest ?? null,
    live: record.ended === undefined,
    started: toTimestamp(record.started),
    ended: record.ended === undefined ? null : toTimestamp(record.ended),
    reason: record.endReason ?? null,
    recorded: record.recorded,
    recording_cut: record.recordingCut ?? false,
  };
}

/** Everyone has `ssh_session` unless denied it, so a live session also takes a reason to know of its cluster. */
function maySee(rights: Rights, verb: "list" | "read", session: SessionView): boolean {
  if (!session.live) return rights.may(verb, "session", session);
  if (!rights.may(verb, "ssh_session", session)) return false;
  const cluster = rights.caller.bundle.policy.clusters.get(session.kubernetes_cluster);
  return (cluster !== undefined && reachesCluster(rights.access, cluster)) || rights.may("list", "event");
}

async function readSession(context: ApiContext, caller: Caller, id: string): Promise<SessionView> {
  const record = await context.store.sessions.get(id);
  const session = record && sessionView(record);
  if (session && maySee(rightsOf(context, caller), "read", session)) return session;
  throw new ApiError(404, `There is no session ${quote(id)} that you may read`);
}

export const listSessionsRoute = defineRoute({
  method: "GET",
  path: "/v1/sessions",
  summary: "List exec, attach and port-forward sessions, newest first",
  description: "Shows ended ones by `list` on `session`, and live ones by `list` on `ssh_session` where the caller " +
    "reaches the cluster or may list events. A page may be short, or empty, while `next` is not null.",
  query: pageQuery.extend({
    live: flag.optional().describe("True for live sessions only, false for ended ones only"),
    user: z.string().max(1024).optional(),
    cluster: z.string().max(1024).optional(),
  }),
  response: pageOf(sessionSchema),
  async run(context, caller, { query: { user, cluster, ...query } }) {
    const rights = rightsOf(context, caller);
    const where = (record: SessionRecord): boolean =>
      (!user || record.participants.includes(user)) && (!cluster || record.cluster === cluster) &&
      maySee(rights, "list", sessionView(record));
    const { items, next } = await context.store.sessions.list({ ...query, where });
    return { items: items.map(sessionView), next };
  },
});

export const getSessionRoute = defineRoute({
  method: "GET",
  path: "/v1/sessions/{id}",
  summary: "Read a session",
  description: "Needs `read` on `session`, or on `ssh_session` while it is live. A hidden session answers 404.",
  params,
  response: sessionSchema,
  run: (context, caller, { params }) => readSession(context, caller, params.id),
});

export const getRecordingRoute = defineRoute({
  method: "GET",
  path: "/v1/sessions/{id}/recording",
  summary: "Download a session's output, as asciicast v2",
  description: "Needs `read` on `session`, even while it is live.",
  params,
  response: rawResponse(ASCIICAST),
  async run(context, caller, { params }) {
    const session = await readSession(context, caller, params.id);
    // To know that a session is going on is not to read what it prints.
    rightsOf(context, caller).demand("read", "session", session);
    const pieces = context.store.sessions.readRecording(session.id);
    // Read before answering, so that an outage is a 503 and not an empty recording.
    const first = await pieces.next();
    if (first.done) throw new ApiError(404, `Session ${session.id} has no recording`, { code: "not_recorded" });
    const body = ReadableStream.from(async function* () {
      yield first.value;
      yield* pieces;
    }());
    const disposition = `attachment; filename="${session.id}.cast"`;
    return new Response(body, { headers: { "Content-Type": ASCIICAST, "Content-Disposition": disposition } });
  },
});

export const sessionRoutes: readonly Route[] = [listSessionsRoute, getSessionRoute, getRecordingRoute];
