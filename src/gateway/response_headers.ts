import { HOP_BY_HOP, listedTokens } from "./header_lines.ts";

/** An origin's headers by lower-case name, with a list where a line was repeated. */
export type OriginHeaders = Readonly<Record<string, string | string[] | undefined>>;

// A pod behind /proxy must not set cookies, or policy for browsers, on the host that also serves the console.
const DROPPED: ReadonlySet<string> = new Set([
  ...HOP_BY_HOP,
  "alt-svc",
  "cache-control",
  "cdn-cache-control",
  "deno-cdn-cache-control",
  "http2-settings",
  "set-cookie",
]);

/** The lines to send on to the client. */
export function passResponseHeaders(headers: OriginHeaders): string[] {
  const connection = headers.connection;
  const named = connection === undefined || connection === "keep-alive" ? undefined : listedTokens(`${connection}`);
  const lines = ["cache-control", privateCacheControl(headers["cache-control"])];
  for (const name in headers) {
    if (DROPPED.has(name) || named?.includes(name)) continue;
    const value = headers[name]!;
    if (typeof value === "string") lines.push(name, value);
    else for (const each of value) lines.push(name, each);
  }
  return lines;
}

/** The API server marks discovery `public`, which would let a CDN hand it to anyone. */
function privateCacheControl(value: string | string[] | undefined): string {
  if (value === undefined) return "private";
  if (value === "no-cache, private") return value;
  const kept = listedTokens(`${value}`).filter((directive) => !/^(?:public|private|s-maxage)/.test(directive));
  return [...kept, "private"].join(", ");
}
