import { Buffer } from "node:buffer";
import type { z } from "zod";
import { decodeText } from "../config/text.ts";
import { ApiError } from "./errors.ts";
import { type RawBody, rawForms } from "./schemas.ts";

const MAX_JSON_BYTES = 1024 * 1024;

/** Is told the size of each piece that arrives, and may throw `ApiError`. */
type Meter = (bytes: number) => void;

/** The request's body in the form that this schema takes, not yet checked against it. */
export async function readBody(request: Request, schema: z.ZodType, meter?: Meter): Promise<unknown> {
  const raw = rawForms.get(schema);
  if (!raw) return parseJson(await readBytes(request, MAX_JSON_BYTES, meter));
  const type = (request.headers.get("content-type") ?? "").split(";")[0].trim().toLowerCase();
  if (!raw.types.includes(type)) throw new ApiError(415, `Content-Type must be one of ${raw.types.join(", ")}`);
  return { type, bytes: await readBytes(request, raw.limit ?? MAX_JSON_BYTES, meter) } satisfies RawBody;
}

/** Refuses a body above `limit` bytes as soon as that is known. */
export async function readBytes(request: Request, limit: number, meter?: Meter): Promise<Uint8Array> {
  const refuseAbove = (size: number) => {
    if (size > limit) throw new ApiError(413, `The body is larger than ${Math.floor(limit / 1024)} KiB`);
  };
  refuseAbove(Number(request.headers.get("content-length")));
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const chunk of request.body ?? []) {
      refuseAbove(size += chunk.length);
      meter?.(chunk.length);
      chunks.push(chunk);
    }
  } catch (error) {
    throw error instanceof ApiError ? error : new ApiError(400, "The body was cut short");
  }
  return Buffer.concat(chunks);
}

/** The content type is not looked at: `curl -d` sends JSON as a form, and no cookie opens the API. */
function parseJson(bytes: Uint8Array): unknown {
  try {
    const text = decodeText(bytes, "the body");
    return text.trim() === "" ? undefined : JSON.parse(text);
  } catch (error) {
    throw new ApiError(400, `The body is not JSON: ${(error as Error).message}`);
  }
}
