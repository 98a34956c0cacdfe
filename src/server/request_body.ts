import { Readable } from "node:stream";
import type { Reply } from "../gateway/exchange.ts";

interface BodyOptions {
  readonly reply: Reply;
  /** Milliseconds within which the whole body must have arrived. */
  readonly timeout: number;
  /** Whether the source's end is the body's real end. */
  isWhole(): boolean;
}

/**
 * A request's body as a stream of its own. Readers destroy a body that they give up on, and destroying the runtime's
 * stream would take the reply with it, so that a 413 or a 502 could not be sent.
 */
export function detachBody(source: Readable, { reply, timeout, isWhole }: BodyOptions): Readable {
  let hasEnded = false;
  const body = new Readable({
    read: () => void source.resume(),
    destroy(error, done) {
      source.resume();
      done(error);
    },
  });
  const timer = setTimeout(() => reply.abort(), timeout);
  const cut = () => {
    clearTimeout(timer);
    if (!hasEnded) body.destroy(new Error("The request body was cut short"));
  };
  source.on("data", (chunk: Uint8Array) => {
    if (!body.destroyed && !body.push(chunk)) source.pause();
  });
  source.on("end", () => {
    clearTimeout(timer);
    hasEnded = isWhole();
    if (hasEnded) body.push(null);
    else cut();
  });
  source.on("error", cut).on("close", cut);
  reply.onClose(cut);
  // A body that nobody reads must not fail the process.
  return body.on("error", () => {});
}
