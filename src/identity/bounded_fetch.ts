import { isSafeTransport } from "../config/urls.ts";

export interface Transport {
  /** PEM text, trusted beside the system's roots. */
  readonly ca?: string;
  readonly allowHttp?: boolean;
}

const TIMEOUT = 5_000;
const LARGEST_REPLY = 1024 * 1024;

/** `fetch` for small replies: with a deadline and a size limit, following no redirect, leaving no connection open. */
export async function boundedFetch(
  { ca, allowHttp = false }: Transport,
  target: string | URL,
  init: RequestInit = {},
): Promise<Response> {
  const url = new URL(target);
  const place = url.origin + url.pathname;
  if (!isSafeTransport(url, allowHttp)) {
    throw new Error(`Cannot fetch ${place}: it is not https, and allow_http is off`);
  }
  using client = Deno.createHttpClient({ caCerts: ca === undefined ? [] : [ca] });
  try {
    const signal = init.signal ?? AbortSignal.timeout(TIMEOUT);
    const response = await fetch(url, { ...init, client, signal, redirect: "manual" });
    return new Response(response.body && await readAll(response.body), response);
  } catch (cause) {
    throw new Error(`Cannot fetch ${place}`, { cause });
  }
}

/** The reply to a GET that must succeed and be JSON. */
export async function fetchJson(transport: Transport, url: string, init: RequestInit = {}): Promise<unknown> {
  const response = await boundedFetch(transport, url, init);
  const place = url.split("?")[0];
  if (response.status !== 200) throw new Error(`Cannot fetch ${place}: it answered ${response.status}`);
  try {
    return await response.json();
  } catch {
    throw new Error(`Cannot read ${place}: it is not JSON`);
  }
}

async function readAll(body: ReadableStream<Uint8Array<ArrayBuffer>>): Promise<Blob | null> {
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > LARGEST_REPLY) throw new Error("the reply is larger than 1 MiB");
    chunks.push(chunk);
  }
  return size === 0 ? null : new Blob(chunks);
}
