import { Buffer } from "node:buffer";
import type { Log } from "../config/log.ts";
import type { Exchange } from "../gateway/exchange.ts";
import { ApiError } from "../api/errors.ts";
import type { Gateway } from "../gateway/gateway.ts";
import { refuse, statusJson } from "../kube/status.ts";
import { type FetchHandler, serveFetch } from "./app_bridge.ts";
import { isClusterRequest } from "./dispatch.ts";

const STARTING = "Postern is starting";

export interface Destinations {
  readonly gateway: Gateway;
  readonly app: FetchHandler;
  readonly publicUrl: string;
}

/** Hands each exchange to the gateway or the app. The port is bound before they exist, since they need to know it. */
export class Router {
  destinations: Destinations | undefined;
  readonly #log: Log;

  constructor(log: Log) {
    this.#log = log;
  }

  readonly handle = (exchange: Exchange): void => {
    const to = this.destinations;
    try {
      if (!isClusterRequest(exchange)) {
        serveFetch(to?.app ?? answerWhileStarting, to?.publicUrl ?? "http://localhost", exchange)
          .catch((error) => this.#fail(exchange, error));
      } else if (to) {
        to.gateway.handle(exchange);
      } else {
        exchange.reply.head(503, ["Content-Type", "application/json", "Retry-After", "1"]);
        exchange.reply.end(Buffer.from(statusJson(refuse(503, STARTING))));
      }
    } catch (error) {
      this.#fail(exchange, error);
    }
  };

  #fail({ reply }: Exchange, error: unknown): void {
    this.#log.error("A reply was cut short", { error });
    reply.abort();
  }
}

function answerWhileStarting(request: Request): Response {
  if (new URL(request.url).pathname === "/healthz") return Response.json({ status: "ok" });
  return new ApiError(503, STARTING, { code: "not_ready", headers: { "Retry-After": "1" } }).toResponse();
}
