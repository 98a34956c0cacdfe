import { Buffer } from "node:buffer";
import type { Choice } from "../kube/principals.ts";
import { forbid, quote, type Refusal, refuse } from "../kube/status.ts";
import type { HeaderLines } from "./exchange.ts";
import { HOP_BY_HOP, listedTokens, valuesOf, withoutHeaders } from "./header_lines.ts";

/** A client's headers, read once. */
export interface RequestHeaders {
  authorization?: string;
  /** The protocol that the client wants to switch to. */
  upgrade?: string;
  choice?: Choice;
  /** Answered once it is known who is asking. */
  fault?: Refusal;
  /** The lines that may go on to the origin, with names in lower case. */
  passed: string[];
}

const TOKEN_SUBPROTOCOL = "base64url.bearer.authorization.k8s.io.";

const DROPPED: ReadonlySet<string> = new Set([
  ...HOP_BY_HOP,
  "audit-id",
  "cookie",
  "expect",
  "forwarded",
  "host",
  "http2-settings",
  // Compressed frames could be neither recorded nor filtered.
  "sec-websocket-extensions",
  "x-real-ip",
]);
const DROPPED_PREFIX = /^(?:x-remote-|x-forwarded-|x-postern-|postern-)/;
const BEYOND_ASCII = /[^ -~]/;

export function readRequestHeaders(lines: HeaderLines): RequestHeaders {
  const headers: RequestHeaders = {
    authorization: undefined,
    upgrade: undefined,
    choice: undefined,
    fault: undefined,
    passed: [],
  };
  let connection = "";
  for (let index = 0; index < lines.length; index += 2) {
    const name = lines[index].toLowerCase();
    const value = lines[index + 1];
    if (name === "authorization") {
      // Two credentials are none: it would be a guess which one is meant.
      headers.authorization = headers.authorization === undefined ? value : "";
    } else if (name === "connection") connection += `${value},`;
    else if (name === "upgrade") headers.upgrade = value;
    else if (name.startsWith("impersonate-")) readImpersonation(headers, name, value);
    else if (name === "sec-websocket-protocol") {
      const offered = value.split(",").map((protocol) => protocol.trim());
      const kept = offered.filter((protocol) => !protocol.startsWith(TOKEN_SUBPROTOCOL));
      if (kept.length > 0) headers.passed.push(name, kept.join(", "));
    } else if (!DROPPED.has(name) && !DROPPED_PREFIX.test(name)) headers.passed.push(name, value);
  }
  if (connection !== "" && connection !== "keep-alive,") {
    headers.passed = withoutHeaders(headers.passed, new Set(listedTokens(connection)));
  }
  return headers;
}

/** The type of a body that Postern must read exactly as the origin will. */
export function readableContentType({ passed }: RequestHeaders): { type: string | undefined } | Refusal {
  const types = valuesOf(passed, "content-type");
  if (types.length > 1) return refuse(400, "the request has more than one Content-Type");
  if (valuesOf(passed, "content-encoding").some((encoding) => encoding.toLowerCase() !== "identity")) {
    return refuse(400, "Postern must read this request's body, so it cannot have a Content-Encoding");
  }
  return { type: types[0] };
}

/** A header value holds bytes, and Kubernetes reads them as UTF-8. */
export function toHeaderValue(text: string): string {
  return BEYOND_ASCII.test(text) ? Buffer.from(text, "utf8").toString("latin1") : text;
}

function readImpersonation(headers: RequestHeaders, name: string, bytes: string): void {
  const value = BEYOND_ASCII.test(bytes) ? Buffer.from(bytes, "latin1").toString("utf8") : bytes;
  const { user, groups } = headers.choice ?? {};
  if (name === "impersonate-group") headers.choice = { user, groups: [...groups ?? [], value] };
  else if (name !== "impersonate-user") {
    headers.fault = forbid("choice", `the header ${quote(name)} is not allowed: use only --as and --as-group`);
  } else if (user === undefined) headers.choice = { user: value, groups };
  else headers.fault = forbid("choice", "more than one Impersonate-User was sent: give --as once");
}
