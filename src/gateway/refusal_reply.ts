import { type Refusal, statusJson } from "../kube/status.ts";
import type { Exchange, HeaderLines } from "./exchange.ts";

const FIRST_DISCOVERY_CALL = /^(?:\/v1\/teleport\/[^/?]*\/[^/?]*)?\/apis?(?:\?|$)/;

/** The one place where a refusal becomes a response. */
export function sendRefusal(exchange: Exchange, refusal: Refusal, headers: HeaderLines = []): void {
  // With a cold cache, kubectl prints a Status from /api as "unknown", but plain text in full.
  const asText = FIRST_DISCOVERY_CALL.test(exchange.target) && isKubectl(exchange.headers);
  const body = new TextEncoder().encode(asText ? refusal.message : statusJson(refusal));
  exchange.reply.head(refusal.code, [
    ...headers,
    ...["content-type", asText ? "text/plain; charset=utf-8" : "application/json"],
    ...["content-length", String(body.length)],
    ...["cache-control", "no-store, private"],
    ...["x-content-type-options", "nosniff"],
    ...(refusal.code === 401 ? ["www-authenticate", "Bearer"] : []),
  ]);
  exchange.reply.end(exchange.method === "HEAD" ? undefined : body);
}

function isKubectl(headers: HeaderLines): boolean {
  return headers.some((value, index) =>
    index % 2 === 1 && value.startsWith("kubectl/") && headers[index - 1].toLowerCase() === "user-agent"
  );
}
