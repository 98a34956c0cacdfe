import type { Readable } from "node:stream";
import { FilterError, type StreamFilter } from "../kube/list_filter.ts";
import { OriginError } from "./origin_error.ts";
import { Turns } from "./turns.ts";

type Send = (chunk: Uint8Array) => Promise<void> | undefined;

/** After this many bytes, other requests get their turn. */
const BYTES_PER_TURN = 64 * 1024;
const turns = new Turns(8);

/**
 * Gives `send` what the filter keeps of `body`, and reads no more while a promise from `send` is open. Rejects with an
 * `OriginError`, or with what `send` threw. A `for await` would keep its last chunks for as long as a watch is quiet.
 */
export function pumpFiltered(body: Readable, filter: StreamFilter, send: Send): Promise<void> {
  return new Promise((resolve, reject) => {
    if (body.errored) return reject(asOriginError(body.errored));
    let bytesThisTurn = 0;

    function step(next: () => Uint8Array[]): Promise<void> | undefined {
      try {
        return sendKept(next, send);
      } catch (error) {
        body.destroy();
        reject(error);
        return undefined;
      }
    }

    body.on("data", (chunk: Uint8Array) => {
      if (body.destroyed) return;
      const drained = step(() => filter.push(chunk));
      bytesThisTurn += chunk.length;
      if (!drained && bytesThisTurn < BYTES_PER_TURN) return;
      bytesThisTurn = 0;
      body.pause();
      Promise.resolve(drained).then(() => turns.later(() => body.resume()));
    });
    body.on("end", () => {
      step(() => filter.end());
      resolve();
    });
    body.on("error", (error) => reject(asOriginError(error)));
  });
}

function sendKept(next: () => Uint8Array[], send: Send): Promise<void> | undefined {
  let kept: Uint8Array[];
  try {
    kept = next();
  } catch (error) {
    if (error instanceof FilterError) error.output.forEach((chunk) => send(chunk));
    throw asOriginError(error);
  }
  return kept.map((chunk) => send(chunk)).at(-1);
}

function asOriginError(cause: unknown): OriginError {
  return cause instanceof OriginError ? cause : new OriginError("malformed", { cause });
}
