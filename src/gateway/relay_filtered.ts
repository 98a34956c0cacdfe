import { pipeline, type Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { acceptOnlyJson, askForMetadata, isJson } from "../kube/filtered_request.ts";
import { createListFilter, type FilterOptions } from "../kube/list_filter.ts";
import type { Refusal } from "../kube/status.ts";
import { createWatchFilter } from "../kube/watch_filter.ts";
import type { Call } from "./call.ts";
import { valuesOf, withoutHeaders } from "./header_lines.ts";
import { OriginError } from "./origin_error.ts";
import type { OriginResponse, Outgoing } from "./origin_link.ts";
import { pumpFiltered } from "./pump_filtered.ts";
import { endWatch } from "./relay.ts";
import { passResponseHeaders } from "./response_headers.ts";

/** They would make the origin answer with another form of the collection than all of it in JSON. */
const NEGOTIATION: ReadonlySet<string> = new Set([
  "accept",
  "accept-encoding",
  "content-length",
  "if-modified-since",
  "if-none-match",
  "if-range",
  "range",
]);
/** They describe the origin's bytes, not the ones that are sent. */
const OF_THE_ORIGINAL: ReadonlySet<string> = new Set([
  "content-digest",
  "content-encoding",
  "content-length",
  "etag",
  "last-modified",
]);

export interface FilterPlan {
  readonly outgoing: Outgoing;
  readonly options: FilterOptions;
}

export function planFilter(call: Call): FilterPlan | Refusal {
  const { passed } = call.headers;
  const accept = acceptOnlyJson(valuesOf(passed, "accept").join(","));
  if (typeof accept !== "string") return accept;
  const headers = [...withoutHeaders(passed, NEGOTIATION), "accept", accept];
  if (valuesOf(passed, "accept-encoding").includes("gzip")) headers.push("accept-encoding", "gzip");
  const { target, dropObjects } = askForMetadata(call.route.target);
  const keeps = (namespace: string, name: string): boolean => call.permission.keeps!(namespace, name);
  return { outgoing: call.outgoing({ target, headers }), options: { keeps, dropObjects } };
}

/** Relays a list or a watch with only the items that the user may see. What cannot be filtered is never passed. */
export async function relayFiltered(call: Call, { outgoing, options }: FilterPlan): Promise<void> {
  const response = await call.link.fetch(outgoing, call.signal());
  if (!isSuccess(response.status)) return await passFailure(call, response);
  const headers = withoutHeaders(passResponseHeaders(response.headers), OF_THE_ORIGINAL);
  if (outgoing.method === "HEAD") {
    call.head(response.status, headers);
    return call.exchange.reply.end();
  }
  const body = jsonBody(response);
  const isWatch = call.request.verb === "watch";
  if (isWatch) {
    call.head(response.status, headers);
    call.onCut = (refusal) => endWatch(call, refusal);
  }
  // A list's headers wait for its first bytes, so that a reply that is no list can still be a 502.
  let hasBegun = isWatch;
  await pumpFiltered(body, isWatch ? createWatchFilter(options) : createListFilter(options), (chunk) => {
    if (!hasBegun) call.head(response.status, headers);
    hasBegun = true;
    return write(call, chunk);
  });
  call.exchange.reply.end();
}

export function isSuccess(status: number): boolean {
  return status >= 200 && status < 300;
}

/** The body of a successful response, decompressed. */
export function jsonBody({ headers, body }: OriginResponse): Readable {
  const encoding = `${headers["content-encoding"] ?? "identity"}`.toLowerCase();
  if (!isJson(`${headers["content-type"]}`) || (encoding !== "identity" && encoding !== "gzip")) {
    body.destroy();
    throw new OriginError("malformed", { detail: "only JSON, plain or gzipped, can be filtered" });
  }
  return encoding === "gzip" ? pipeline(body, createGunzip({ chunkSize: 64 * 1024 }), () => {}) : body;
}

export async function passFailure(call: Call, { status, headers, body }: OriginResponse): Promise<void> {
  if (status === 401) throw call.link.credentialRefused();
  call.head(status, passResponseHeaders(headers));
  for await (const chunk of body) await write(call, chunk);
  call.exchange.reply.end();
}

/** Resolves when more may be written. If the client leaves first it never does, and what awaits it is collected. */
export function write(call: Call, chunk: Uint8Array): Promise<void> | undefined {
  const { reply } = call.exchange;
  call.lastActive = Date.now();
  return call.isOver || reply.write(chunk) ? undefined : new Promise((resolve) => reply.onDrain(resolve));
}
