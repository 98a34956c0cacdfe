import type { AuditInput } from "./audit_event.ts";
import { type Mutation, pack } from "./codec.ts";
import { KEYS } from "./layout.ts";

export interface NewSession {
  readonly id?: string;
  readonly kind: "exec" | "attach" | "portforward";
  readonly user: string;
  /** The default is the user alone. */
  readonly participants?: readonly string[];
  readonly cluster: string;
  readonly namespace: string;
  readonly pod: string;
  readonly container?: string;
  readonly command?: readonly string[];
  readonly kubernetesUser?: string;
  readonly kubernetesGroups?: readonly string[];
  readonly accessRequest?: string;
  /** Whether its output is being recorded. */
  readonly recorded: boolean;
}

export interface SessionRecord extends NewSession {
  readonly id: string;
  readonly participants: readonly string[];
  readonly started: number;
  /** Absent while it is live. */
  readonly ended?: number;
  readonly endReason?: string;
  /** The recording stops before the session did: it passed its limit, or the store was away for too long. */
  readonly recordingCut?: boolean;
}

export function sessionMutations(record: SessionRecord, instance: string): Mutation[] {
  const { id, started, ended } = record;
  const value = JSON.stringify(instance);
  return [
    { key: KEYS.session(id), value: pack(record, "the session") },
    { key: [...KEYS.sessionIndex("all"), started, id], value },
    { key: [...KEYS.sessionIndex("live"), started, id], value: ended === undefined ? value : undefined },
    { key: [...KEYS.sessionIndex("ended"), started, id], value: ended === undefined ? undefined : value },
  ];
}

export function sessionEvent(record: SessionRecord): AuditInput {
  return {
    event: record.ended === undefined ? "session.start" : "session.end",
    user: record.user,
    id: record.id,
    kind: record.kind,
    participants: record.participants,
    kubernetes_cluster: record.cluster,
    kubernetes_namespace: record.namespace,
    kubernetes_pod: record.pod,
    kubernetes_container: record.container,
    kubernetes_user: record.kubernetesUser,
    kubernetes_groups: record.kubernetesGroups,
    command: record.command,
    access_request: record.accessRequest,
    recorded: record.recorded,
    recording_cut: record.recordingCut,
    reason: record.endReason,
  };
}
