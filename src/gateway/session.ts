import type { Permission } from "../kube/decide.ts";
import { isSession } from "../kube/request.ts";
import { type Refusal, refuse } from "../kube/status.ts";
import { readQuery } from "../kube/target.ts";
import type { LiveSession } from "../store/live_session.ts";
import type { Call } from "./call.ts";

const MAX_COMMAND_LENGTH = 8192;
const MAX_NAME_LENGTH = 512;

export const UNRECORDABLE = refuse(
  403,
  "your roles set record_session to strict, and only a WebSocket session can be recorded: use kubectl 1.30 or later",
);
export const RECORDING_FAILED = refuse(
  503,
  "your roles set record_session to strict, and Postern cannot store this session's recording",
);

export function mustBeRecorded({ request, permission }: Call): boolean {
  return isSession(request) && permission.options.record_session.default === "strict";
}

/** Under strict recording, what cannot be recorded is refused. A port-forward has no output, only its record. */
export function checkRecordable(call: Call, { options }: Permission): Refusal | undefined {
  const isUnrecordable = call.request.verb === "exec" && !isWebSocket(call);
  return isUnrecordable && options.record_session.default === "strict" ? UNRECORDABLE : undefined;
}

export function isWebSocket({ headers, exchange }: Call): boolean {
  return exchange.upgrade !== undefined && headers.upgrade?.toLowerCase() === "websocket";
}

/** Opens the record of an exec, attach or port-forward. */
export function startSession(call: Call, { recorded }: { recorded: boolean }): LiveSession {
  const { request, permission } = call;
  const pairs = readQuery(call.route.target.query);
  let room = MAX_COMMAND_LENGTH;
  const command = pairs.filter(({ name }) => name === "command").flatMap(({ value }) => {
    const word = room <= 0 ? [] : value.length > room ? `${value.slice(0, room)}…` : value;
    room -= value.length + 1;
    return word;
  });
  return call.context.store.sessions.start({
    id: call.id,
    kind: request.subresource as "exec" | "attach" | "portforward",
    user: call.identity.user,
    cluster: call.cluster,
    namespace: request.namespace.slice(0, MAX_NAME_LENGTH),
    pod: request.name.slice(0, MAX_NAME_LENGTH),
    container: pairs.find(({ name }) => name === "container")?.value.slice(0, MAX_NAME_LENGTH),
    command,
    kubernetesUser: permission.user,
    kubernetesGroups: permission.groups,
    accessRequest: permission.grant,
    recorded,
  });
}
