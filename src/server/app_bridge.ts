import { ApiError } from "../api/errors.ts";
import type { Exchange, Reply } from "../gateway/exchange.ts";

export type FetchHandler = (request: Request, client: { clientAddress: string }) => Response | Promise<Response>;

/** What a URL parser would rewrite, so that the app would see another path than the one that was judged. */
const UNPLAIN_PATH = /^[^?]*(?:\\|\/(?:\.|%2e){1,2}(?:[/?]|$))/i;

/** Serves one of Postern's own paths through a fetch handler, whose URLs are on `origin`. */
export async function serveFetch(handler: FetchHandler, origin: string, exchange: Exchange): Promise<void> {
  const { reply, clientAddress } = exchange;
  const left = new AbortController();
  reply.onClose(() => left.abort());
  const request = toRequest(exchange, origin, left.signal);
  const response = request
    ? await handler(request, { clientAddress })
    : new ApiError(400, "Cannot read the request's method, path or headers").toResponse();
  await send(response, reply);
}

function toRequest(exchange: Exchange, origin: string, signal: AbortSignal): Request | undefined {
  const { method, target, headers: lines } = exchange;
  if (UNPLAIN_PATH.test(target)) return undefined;
  try {
    const headers = new Headers();
    for (let index = 0; index < lines.length; index += 2) {
      // h2 clients send each cookie on a line of its own.
      const cookies = lines[index].toLowerCase() === "cookie" && headers.get("cookie");
      if (cookies) headers.set("cookie", `${cookies}; ${lines[index + 1]}`);
      else headers.append(lines[index], lines[index + 1]);
    }
    const hasBody = exchange.body && method !== "GET" && method !== "HEAD";
    const body = hasBody ? ReadableStream.from<Uint8Array>(exchange.body) : undefined;
    return new Request(origin + target, { method, headers, body, signal });
  } catch {
    return undefined;
  }
}

async function send(response: Response, reply: Reply): Promise<void> {
  const isEventStream = response.headers.get("content-type")?.startsWith("text/event-stream");
  reply.head(response.status, [...response.headers].flat(), isEventStream);
  if (!response.body) return reply.end();
  const reader = response.body.getReader();
  let wake = () => {};
  reply.onClose(() => {
    reader.cancel().catch(() => {});
    wake();
  });
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    if (reply.write(next.value)) continue;
    await new Promise<void>((resolve) => reply.onDrain(wake = resolve));
  }
  reply.end();
}
