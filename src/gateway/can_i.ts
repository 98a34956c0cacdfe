import type { AccessReview } from "../kube/access_review.ts";
import { requestInQuestion } from "../kube/request.ts";
import { scopeOf } from "../kube/scope.ts";
import type { Call } from "./call.ts";
import { judge } from "./judge.ts";
import { Relay } from "./relay.ts";

/** `kubectl auth can-i`: Postern says no by itself, and leaves every yes to the origin. */
export function answerCanI(call: Call, { spec, resourceAttributes }: AccessReview, body: Uint8Array): void {
  if (!resourceAttributes) return new Relay(call).send(call.outgoing({ body }));
  const { group, resource } = resourceAttributes;
  // kubectl sends its current namespace even when it asks about nodes.
  const namespace = scopeOf(group, resource) === "cluster" ? "" : resourceAttributes.namespace;
  const request = requestInQuestion({ ...resourceAttributes, namespace });
  const { site, cluster, choice, began } = call;
  const decision = judge(call.context, call.caller, { site, cluster, choice, began, request }, Date.now());
  if (decision.allowed) return new Relay(call).send(call.outgoing({ body, principals: decision }));

  const review = {
    kind: "SelfSubjectAccessReview",
    apiVersion: `${call.request.group}/${call.request.version}`,
    metadata: {},
    spec,
    status: { allowed: false, denied: true, reason: decision.message },
  };
  call.head(201, ["content-type", "application/json", "cache-control", "no-store, private", "audit-id", call.id]);
  call.exchange.reply.end(new TextEncoder().encode(JSON.stringify(review)));
}
