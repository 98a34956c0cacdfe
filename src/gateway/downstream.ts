/** What a tunnel does with the origin's bytes on their way to the client. */

import { Buffer } from "node:buffer";
import { type Refusal, statusJson } from "../kube/status.ts";
import type { FilterOptions } from "../kube/list_filter.ts";
import { createWatchFilter } from "../kube/watch_filter.ts";
import { createFrameReader, encodeFrame, OPCODE } from "../kube/websocket_frames.ts";
import type { LiveSession } from "../store/live_session.ts";
import { Asciicast, channelError } from "./recording.ts";
import { closePayload, MAX_MESSAGE_BYTES } from "./websocket_socket.ts";

export interface Downstream {
  /** The bytes to send for these. A throw or a rejection ends the tunnel, and nothing of the chunk is sent. */
  pass(chunk: Uint8Array): Uint8Array | Promise<Uint8Array>;
  /** Last bytes that tell the client why Postern ends the tunnel, if the protocol has room for them now. */
  farewell(refusal: Refusal | undefined): Uint8Array | undefined;
}

const GOING_AWAY = 1001;
const POLICY_VIOLATION = 1008;

export const UNTOUCHED: Downstream = { pass: (chunk) => chunk, farewell: () => undefined };

/** Passes an exec's bytes unchanged, and records the output in them. Under `isStrict`, before it is passed. */
export function recorded(session: LiveSession, protocol: string, isStrict: () => boolean): Downstream {
  const cast = new Asciicast(protocol, session.record.command ?? []);
  const frames = createFrameReader({
    maxMessage: MAX_MESSAGE_BYTES,
    onMessage: (opcode, payload) => isData(opcode) && cast.add(payload),
  });
  let isLost = false;
  let isStoring = false;
  session.write(cast.take());
  return {
    pass(chunk): Uint8Array | Promise<Uint8Array> {
      try {
        frames.push(chunk);
      } catch (error) {
        isLost = true;
        if (isStrict()) throw error;
      }
      const lines = cast.take();
      if (lines === "") return chunk;
      if (!isStrict()) {
        session.write(lines);
        return chunk;
      }
      isStoring = true;
      return session.append(lines).then(() => {
        isStoring = false;
        return chunk;
      });
    },
    farewell(refusal): Uint8Array | undefined {
      if (isLost || isStoring || !frames.isBetweenMessages() || refusal === undefined) return undefined;
      const { opcode, payload } = channelError(protocol, statusJson(refusal));
      // kubectl shows the error only if the closure is a normal one.
      return Buffer.concat([encodeFrame(opcode, payload), encodeFrame(OPCODE.close, closePayload(1000, ""))]);
    },
  };
}

/** A watch over WebSocket has one event in each message. */
export function filteredWatch(options: FilterOptions): Downstream {
  const filter = createWatchFilter(options);
  const output: Uint8Array[] = [];
  const frames = createFrameReader({
    maxMessage: MAX_MESSAGE_BYTES,
    onMessage(opcode, payload): void {
      const kept = isData(opcode) ? filter.filterEvent(payload) : payload;
      if (kept) output.push(encodeFrame(opcode, kept));
    },
  });
  return {
    pass(chunk): Uint8Array {
      frames.push(chunk);
      return Buffer.concat(output.splice(0));
    },
    farewell: (refusal) => encodeFrame(OPCODE.close, closePayload(refusal ? POLICY_VIOLATION : GOING_AWAY, "")),
  };
}

function isData(opcode: number): boolean {
  return opcode === OPCODE.text || opcode === OPCODE.binary;
}
