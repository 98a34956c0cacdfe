import type { Exchange } from "../gateway/exchange.ts";

/** Postern's own paths. Every other one may be a cluster's, since a token can pin its cluster. */
const OWN_PATH =
  /^\/(?:(?:v1|console)(?:[/?]|$)|(?:healthz|readyz|favicon\.ico|robots\.txt|\.well-known\/(?:jwks\.json|openid-configuration))(?:\?|$))/;

/** Judges by the target as it was sent, so that no spelling of a path reaches both sides. */
export function isClusterRequest({ target, headers }: Pick<Exchange, "target" | "headers">): boolean {
  if (target.startsWith("/v1/teleport/")) return true;
  if (target !== "/" && !target.startsWith("/?")) return !OWN_PATH.test(target);
  return headers.some((name, index) =>
    index % 2 === 0 && name.toLowerCase() === "authorization" && /^bearer\s/i.test(headers[index + 1])
  );
}
