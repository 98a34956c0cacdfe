import { ByteBuffer } from "./byte_buffer.ts";

/** RFC 6455, section 5.2. */
export const OPCODE = { continuation: 0, text: 1, binary: 2, close: 8, ping: 9, pong: 10 } as const;

export class FrameError extends Error {
  override readonly name = "FrameError";

  constructor(cause: string) {
    super(`Cannot read the WebSocket stream: ${cause}`);
  }
}

export interface FrameReaderOptions {
  /** The most bytes in one message, all its fragments together. */
  maxMessage: number;
  /** Gets each whole message, and each control frame as it comes. The payload is a copy, which may be kept. */
  onMessage(opcode: number, payload: Uint8Array): void;
}

export interface FrameReader {
  /** Throws `FrameError`, and keeps throwing once it has. */
  push(chunk: Uint8Array): void;
  /** Whether a message of one's own could follow the bytes pushed so far. */
  isBetweenMessages(): boolean;
}

interface Frame {
  readonly opcode: number;
  readonly final: boolean;
  missing: number;
}

const KNOWN_OPCODES = new Set<number>(Object.values(OPCODE));
const FINAL = 0x80;
const RESERVED = 0x70;
const MASKED = 0x80;
const MAX_SHORT_LENGTH = 125;
const LENGTH_IN_2_BYTES = 126;
const LENGTH_IN_8_BYTES = 127;

/** Reads the frames that a server sends, cut anywhere. No extension may have been agreed: they set reserved bits. */
export function createFrameReader({ maxMessage, onMessage }: FrameReaderOptions): FrameReader {
  const message = new ByteBuffer();
  const control = new ByteBuffer();
  let header: number[] = [];
  let frame: Frame | undefined;
  let messageOpcode: number | undefined;
  let failed = false;

  function begin(next: Frame): Frame {
    if (isControl(next.opcode)) return next;
    if (next.opcode === OPCODE.continuation) {
      if (messageOpcode === undefined) throw new FrameError("a fragment continues no message");
    } else {
      if (messageOpcode !== undefined) throw new FrameError("a message begins within another");
      messageOpcode = next.opcode;
    }
    if (message.length + next.missing > maxMessage) throw new FrameError(`a message is over ${maxMessage} bytes`);
    return next;
  }

  function finish({ opcode, final }: Frame): void {
    if (isControl(opcode)) return onMessage(opcode, control.take());
    if (!final || messageOpcode === undefined) return;
    const finished = messageOpcode;
    messageOpcode = undefined;
    onMessage(finished, message.take());
  }

  function push(chunk: Uint8Array): void {
    if (failed) throw new FrameError("an earlier frame could not be read");
    failed = true;
    for (let index = 0; index < chunk.length;) {
      if (!frame) {
        header.push(chunk[index++]);
        const next = readHeader(header);
        if (!next) continue;
        header = [];
        frame = begin(next);
      }
      const part = chunk.subarray(index, index + frame.missing);
      (isControl(frame.opcode) ? control : message).append(part);
      index += part.length;
      frame.missing -= part.length;
      if (frame.missing > 0) break;
      finish(frame);
      frame = undefined;
    }
    failed = false;
  }

  return { push, isBetweenMessages: () => header.length === 0 && !frame && messageOpcode === undefined };
}

/** One final, unmasked frame, as a server sends it. */
export function encodeFrame(opcode: number, payload: Uint8Array): Uint8Array {
  const lengthBytes = payload.length <= MAX_SHORT_LENGTH ? 0 : payload.length <= 0xffff ? 2 : 8;
  const frame = new Uint8Array(2 + lengthBytes + payload.length);
  const view = new DataView(frame.buffer);
  frame[0] = FINAL | opcode;
  frame[1] = lengthBytes === 0 ? payload.length : lengthBytes === 2 ? LENGTH_IN_2_BYTES : LENGTH_IN_8_BYTES;
  if (lengthBytes === 2) view.setUint16(2, payload.length);
  if (lengthBytes === 8) view.setBigUint64(2, BigInt(payload.length));
  frame.set(payload, 2 + lengthBytes);
  return frame;
}

/** The frame that these bytes announce, or nothing while more of its header is to come. */
function readHeader(header: readonly number[]): Frame | undefined {
  if (header.length < 2) return undefined;
  const opcode = header[0] & 0x0f;
  const final = (header[0] & FINAL) !== 0;
  const length = header[1];
  if (header[0] & RESERVED) throw new FrameError("a frame sets a reserved bit");
  if (!KNOWN_OPCODES.has(opcode)) throw new FrameError(`a frame has the unknown opcode ${opcode}`);
  if (length & MASKED) throw new FrameError("a frame from the server is masked");
  if (isControl(opcode) && (!final || length > MAX_SHORT_LENGTH)) {
    throw new FrameError("a control frame is fragmented or too long");
  }
  if (length <= MAX_SHORT_LENGTH) return { opcode, final, missing: length };
  if (header.length < (length === LENGTH_IN_2_BYTES ? 4 : 10)) return undefined;
  return { opcode, final, missing: header.slice(2).reduce((sum, byte) => sum * 256 + byte, 0) };
}

function isControl(opcode: number): boolean {
  return opcode >= OPCODE.close;
}
