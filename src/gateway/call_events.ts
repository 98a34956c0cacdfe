import type { Identity } from "../identity/identity.ts";
import type { Permission } from "../kube/decide.ts";
import type { Choice } from "../kube/principals.ts";
import { type KubeRequest, selectedName } from "../kube/request.ts";
import type { Route } from "../kube/route.ts";
import type { Refusal } from "../kube/status.ts";
import type { AuditInput } from "../store/audit_event.ts";
import type { Caller } from "./caller.ts";
import type { Exchange } from "./exchange.ts";

/** A call as far as it got: one that was refused early has no route or request. */
interface CallSoFar {
  readonly id: string;
  readonly exchange: Exchange;
  readonly identity: Identity;
  readonly site: string;
  readonly cluster: string;
  readonly choice: Choice | undefined;
  readonly caller?: Caller;
  readonly route?: Route;
  readonly request?: KubeRequest;
  readonly permission?: Permission;
}

/** Text that the client chose is cut here, so that no request makes a huge event. */
const MAX_TEXT_LENGTH = 2048;
const MAX_CHOSEN_GROUPS = 32;
const NONE: readonly string[] = [];
/** They bind a token to one sign-in, and no policy reads them. */
const PROTOCOL_CLAIMS = ["at_hash", "c_hash", "nonce", "sid"];

/** The query is left out: that of a proxied request may hold a secret. */
export function requestEvent(call: CallSoFar, status: number, refusal: Refusal | undefined): AuditInput {
  const { exchange, identity, request, permission, route, choice } = call;
  const name = request?.shape === "collection" ? selectedName(route!.target.query) : request?.name;
  return {
    event: "kube.request",
    user: identity.user,
    kubernetes_cluster: clip(call.cluster),
    verb: request?.verb ?? "",
    request_path: clip(route?.target.path ?? exchange.target.split("?", 1)[0]),
    response_code: status,
    allow: permission !== undefined,
    kubernetes_user: permission?.user ?? "",
    kubernetes_groups: permission?.groups ?? NONE,
    roles: permission?.roles ?? (refusal?.deniedBy ? [refusal.deniedBy.role] : NONE),
    bundle: call.caller?.bundle.version,
    access_request: permission?.grant,
    request_id: call.id,
    method: exchange.method,
    site: clip(call.site) || undefined,
    resource_name: name ? clip(name) : undefined,
    issuer: identity.issuer,
    token_id: identity.tokenId,
    address: exchange.clientAddress,
    as: choice?.user ? clip(choice.user) : undefined,
    as_groups: choice?.groups?.slice(0, MAX_CHOSEN_GROUPS).map((group) => group.slice(0, 256)),
    reason: refusal && clip(refusal.message),
  };
}

/** A what-if needs the claims, to map them under another bundle. They are too big to repeat in every event. */
export function loginEvent({ user, issuer, claims, tokenId }: Identity, address: string): AuditInput {
  const kept = Object.entries(claims).filter(([name]) => !PROTOCOL_CLAIMS.includes(name));
  return { event: "user.login", user, issuer, token_id: tokenId, address, claims: Object.fromEntries(kept) };
}

function clip(text: string): string {
  return text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH)}…` : text;
}
