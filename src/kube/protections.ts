import type { Authority } from "./authority.ts";
import type { KubeRequest } from "./request.ts";
import { forbid, quote, type Refusal } from "./status.ts";

/** A moderated session is about shells. Every other protection that Postern cannot give is about all access. */
const SESSION_ONLY = "require_session_join";

/** Refuses what the roles allow only under a protection that is missing, and what their options switch off. */
export function findMissingProtection(authority: Authority, request: KubeRequest): Refusal | undefined {
  for (const { name, role } of authority.bound) {
    if (role.unsupported.length === 0) continue;
    const field = role.unsupported.find((field) =>
      field !== SESSION_ONLY || request.verb === "exec" || request.alsoExec
    );
    if (field === undefined) continue;
    const message = `role ${quote(name)} allows this only with ${field}, a protection that Postern cannot give`;
    return forbid("protection", message, { role: name, at: role.at });
  }
  if (request.verb === "portforward" && !authority.options.port_forwarding) {
    return forbid("protection", "port forwarding is off: all of your roles set port_forwarding to false");
  }
  return undefined;
}
