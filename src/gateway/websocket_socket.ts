import { Duplex } from "node:stream";
import { createFrameReader, encodeFrame, OPCODE } from "../kube/websocket_frames.ts";

/** A WebSocket object cannot slow its peer down, so a peer this far ahead of the origin is cut off. */
const MAX_UNREAD_BYTES = 64 * 1024 * 1024;
const MAX_UNSENT_BYTES = 1024 * 1024;
export const MAX_MESSAGE_BYTES = 16 * 1024 * 1024;
const NORMAL_CLOSURE = 1000;

/**
 * Makes a WebSocket that the runtime has accepted look like the client's raw connection, so that one tunnel serves
 * both listeners: a server's frames are written to it, and a client's frames are read from it.
 */
export function webSocketAsSocket(webSocket: WebSocket): Duplex {
  webSocket.binaryType = "arraybuffer";
  const frames = createFrameReader({
    maxMessage: MAX_MESSAGE_BYTES,
    onMessage(opcode, payload): void {
      if (opcode === OPCODE.ping) socket.push(clientFrame(OPCODE.pong, payload));
      else if (opcode === OPCODE.close) closeAs(webSocket, payload);
      else if (opcode !== OPCODE.pong && webSocket.readyState === WebSocket.OPEN) {
        webSocket.send(opcode === OPCODE.text ? new TextDecoder().decode(payload) : payload as Uint8Array<ArrayBuffer>);
      }
    },
  });

  function whenWritable(proceed: () => void): void {
    const isBusy = webSocket.readyState === WebSocket.CONNECTING ||
      (webSocket.readyState === WebSocket.OPEN && webSocket.bufferedAmount > MAX_UNSENT_BYTES);
    if (isBusy && !socket.destroyed) setTimeout(() => whenWritable(proceed), 2);
    else proceed();
  }

  const socket: Duplex = new Duplex({
    read(): void {},
    write: (chunk: Uint8Array, _, done) =>
      whenWritable(() => {
        try {
          frames.push(chunk);
        } catch (error) {
          return done(error as Error);
        }
        done();
      }),
    final(done): void {
      webSocket.close();
      done();
    },
    destroy(error, done): void {
      webSocket.close();
      done(error);
    },
  });

  webSocket.addEventListener("message", ({ data }: MessageEvent<string | ArrayBuffer>) => {
    if (socket.readableLength > MAX_UNREAD_BYTES) socket.destroy();
    else if (typeof data === "string") socket.push(clientFrame(OPCODE.text, new TextEncoder().encode(data)));
    else socket.push(clientFrame(OPCODE.binary, new Uint8Array(data)));
  });
  webSocket.addEventListener("close", ({ code, reason }) => {
    // These codes stand for a closure that had none, and may not be sent.
    const hadCode = code >= NORMAL_CLOSURE && ![1005, 1006, 1015].includes(code);
    if (code !== 1006) socket.push(clientFrame(OPCODE.close, hadCode ? closePayload(code, reason) : new Uint8Array()));
    socket.push(null);
  });
  webSocket.addEventListener("error", () => socket.destroy());
  return socket;
}

export function closePayload(code: number, reason: string): Uint8Array {
  return Uint8Array.of(code >> 8, code & 0xff, ...new TextEncoder().encode(reason));
}

function closeAs(webSocket: WebSocket, payload: Uint8Array): void {
  if (payload.length < 2) return webSocket.close();
  const reason = new TextDecoder().decode(payload.subarray(2));
  try {
    webSocket.close(payload[0] << 8 | payload[1], reason);
  } catch {
    // The WebSocket API lets a program send only some of the codes that a peer may.
    webSocket.close(NORMAL_CLOSURE, reason);
  }
}

function clientFrame(opcode: number, payload: Uint8Array): Uint8Array {
  const mask = crypto.getRandomValues(new Uint8Array(4));
  const plain = encodeFrame(opcode, payload);
  const headerLength = plain.length - payload.length;
  const frame = new Uint8Array(plain.length + mask.length);
  frame.set(plain.subarray(0, headerLength));
  frame[1] |= 0x80;
  frame.set(mask, headerLength);
  frame.set(payload.map((byte, index) => byte ^ mask[index % 4]), headerLength + mask.length);
  return frame;
}
