import type { Identity } from "../identity/identity.ts";
import { readAccessReview } from "../kube/access_review.ts";
import { readObjectName } from "../kube/body_name.ts";
import { isAccessReview, isNamedByBody, isSession, readCheckedRequest } from "../kube/request.ts";
import { parseRoute, ROUTE_PREFIX } from "../kube/route.ts";
import { isRefusal, quote, type Refusal, refuse } from "../kube/status.ts";
import { isSwitchedOn, readQuery } from "../kube/target.ts";
import { suggestRequest } from "../requests/suggest.ts";
import type { Admission } from "./admission.ts";
import type { Call } from "./call.ts";
import { loginEvent } from "./call_events.ts";
import { answerCanI } from "./can_i.ts";
import { findCluster } from "./clusters.ts";
import { deleteCollection } from "./delete_collection.ts";
import { valueOf } from "./header_lines.ts";
import { judge } from "./judge.ts";
import type { LiveCalls } from "./live_calls.ts";
import { OriginError } from "./origin_error.ts";
import type { OriginLink } from "./origin_link.ts";
import { parseBody } from "./read_body.ts";
import { bodyTooLarge, relay } from "./relay.ts";
import { planFilter, relayFiltered } from "./relay_filtered.ts";
import { checkRecordable, isWebSocket } from "./session.ts";
import { tunnel } from "./tunnel.ts";

export interface ChainParts {
  readonly admission: Admission;
  readonly live: LiveCalls;
  linkTo(origin: string): OriginLink | undefined;
}

const seenOnCluster = new WeakSet<Identity>();

/** Takes an authenticated request from its route to its origin. The first refusal ends it. */
export function runChain(call: Call, parts: ChainParts): Promise<void> | void {
  const refusal = route(call) ?? read(call);
  if (refusal) return call.cut(refusal);
  if (isNamedByBody(call.request) || isAccessReview(call.request)) return runWithBody(call, parts);
  const denial = parts.live.enter(call) ?? decide(call, parts);
  return denial ? call.cut(denial) : forward(call);
}

/** The decision is made when the body is in, so that a slow sender cannot outwait a lock. */
async function runWithBody(call: Call, parts: ChainParts): Promise<void> {
  const early = parts.live.enter(call) ?? decide(call, parts, { clusterOnly: true });
  if (early) return call.cut(early);
  if (isAccessReview(call.request)) {
    const review = await parseBody(call, readAccessReview);
    if (isRefusal(review)) return call.cut(review);
    const denial = decide(call, parts);
    return denial ? call.cut(denial) : answerCanI(call, review.content, review.bytes);
  }
  const object = await parseBody(call, readObjectName);
  if (isRefusal(object)) return call.cut(object);
  const { name, generateName } = object.content;
  if (call.request.name !== "" && call.request.name !== name) {
    return call.cut(refuse(400, `the path names ${quote(call.request.name)}, and metadata.name in the body does not`));
  }
  call.request = { ...call.request, name, generateName };
  const denial = decide(call, parts);
  return denial ? call.cut(denial) : relay(call, object.bytes);
}

function route(call: Call): Refusal | undefined {
  const route = parseRoute(call.exchange.target);
  if (isRefusal(route)) return route;
  const { pins } = call.identity;
  call.route = route;
  call.site = route.site ?? pins.site ?? call.context.deployment.site;
  call.cluster = route.cluster ?? pins.cluster ?? "";
  if (call.cluster === "") {
    return refuse(
      404,
      `the path names no cluster: it must begin ${ROUTE_PREFIX}<site>/<cluster>, as \`postern kubeconfig\` writes it`,
    );
  }
  if (pins.site && pins.site !== call.site) return refuse(403, `your token is only for the site ${quote(pins.site)}`);
  if (pins.cluster && pins.cluster !== call.cluster) {
    return refuse(403, `your token is only for the cluster ${quote(pins.cluster)}`);
  }
  return undefined;
}

function read(call: Call): Refusal | undefined {
  const request = readCheckedRequest(call.exchange.method, call.route.target);
  if (isRefusal(request)) return request;
  call.request = request;
  call.isStream = request.verb === "watch" || isSession(request) || wantsTunnel(call) ||
    (request.subresource === "log" && isSwitchedOn(readQuery(call.route.target.query), "follow"));
  const limit = call.context.deployment.limits.requestBodySize;
  const isTooLarge = call.exchange.body && Number(valueOf(call.headers.passed, "content-length")) > limit;
  return isTooLarge ? bodyTooLarge(limit) : undefined;
}

function decide(call: Call, parts: ChainParts, { clusterOnly = false } = {}): Refusal | undefined {
  const now = Date.now();
  const { identity, context } = call;
  const caller = parts.admission.admit(identity, now);
  if (isRefusal(caller)) return caller;
  call.caller = caller;
  if (identity.issuer !== undefined && !seenOnCluster.has(identity)) {
    seenOnCluster.add(identity);
    context.store.audit.record(loginEvent(identity, call.exchange.clientAddress));
  }
  const decision = judge(context, caller, call, now);
  // Short of the cluster, a create's name cannot matter, and a body is not read for someone who is shut out.
  if (clusterOnly) return !decision.allowed && decision.cause === "cluster" ? withHint(call, decision, now) : undefined;
  if (!decision.allowed) return withHint(call, decision, now);
  if (call.headers.fault) return call.headers.fault;

  const { origin } = findCluster(caller.bundle.policy, context.deployment.site, call.site, call.cluster)!;
  const link = parts.linkTo(origin);
  if (link === undefined) return new OriginError("unconfigured").refusalFor(call.cluster);
  const refusal = checkRecordable(call, decision) ?? parts.live.findExcessOfStreams(call, decision);
  if (refusal) return refusal;
  call.link = link;
  call.permission = decision;
  return undefined;
}

function withHint({ context, caller, site, cluster, request, choice }: Call, refusal: Refusal, now: number): Refusal {
  const bundle = caller.bundle.policy;
  if (refusal.cause === "request" || !findCluster(bundle, context.deployment.site, site, cluster)) return refusal;
  const command = suggestRequest({
    bundle,
    access: caller.access,
    site: context.deployment.site,
    clusterName: cluster,
    request,
    choice,
    now,
  });
  return command ? { ...refusal, message: `${refusal.message}\nTo ask for access, run: ${command}` } : refusal;
}

function forward(call: Call): Promise<void> | void {
  if (call.request.verb === "deletecollection") return deleteCollection(call);
  const plan = call.permission.keeps && planFilter(call);
  if (plan && isRefusal(plan)) return call.cut(plan);
  if (wantsTunnel(call)) return tunnel(call, plan);
  return plan ? relayFiltered(call, plan) : relay(call);
}

/** Anywhere else the wish to switch is dropped: after a 101, Postern could not see what is asked. */
function wantsTunnel(call: Call): boolean {
  const { request, headers } = call;
  if (headers.upgrade === undefined) return false;
  if (request.verb === "watch" || request.subresource === "log") return isWebSocket(call);
  return (isSession(request) || request.verb === "proxy") && /^(?:websocket|SPDY\/3\.1)$/i.test(headers.upgrade);
}
