import { Buffer } from "node:buffer";
import { BodyError, MAX_BODY_BYTES } from "../kube/body_name.ts";
import { isRefusal, type Refusal, refuse } from "../kube/status.ts";
import type { Call } from "./call.ts";
import { valueOf } from "./header_lines.ts";
import { bodyTooLarge } from "./relay.ts";
import { readableContentType } from "./request_headers.ts";

/** Holds a whole request body, for the requests whose decision depends on it. */
export async function readBody({ exchange, headers, context }: Call): Promise<Uint8Array | Refusal> {
  const limit = Math.min(MAX_BODY_BYTES, context.deployment.limits.requestBodySize);
  if (Number(valueOf(headers.passed, "content-length")) > limit) return bodyTooLarge(limit);
  const chunks: Uint8Array[] = [];
  let length = 0;
  try {
    for await (const chunk of exchange.body ?? []) {
      length += chunk.length;
      if (length > limit) return bodyTooLarge(limit);
      chunks.push(chunk);
    }
  } catch {
    return refuse(400, "the request body was cut short");
  }
  return Buffer.concat(chunks);
}

/** Reads a body with `reader`, as the origin will read the same bytes. */
export async function parseBody<Content>(
  call: Call,
  reader: (contentType: string | undefined, bytes: Uint8Array) => Content,
): Promise<{ bytes: Uint8Array; content: Content } | Refusal> {
  const contentType = readableContentType(call.headers);
  if (isRefusal(contentType)) return contentType;
  const bytes = await readBody(call);
  if (isRefusal(bytes)) return bytes;
  try {
    return { bytes, content: reader(contentType.type, bytes) };
  } catch (error) {
    if (error instanceof BodyError) return refuse(error.code, error.message);
    throw error;
  }
}
