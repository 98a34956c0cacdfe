import { Buffer } from "node:buffer";
import { OPCODE } from "../kube/websocket_frames.ts";

const STDOUT = 1;
const STDERR = 2;
const ERROR_CHANNEL = 3;
const CHANNEL_PROTOCOL = /^(?:(?:v\d+\.)?(?:base64\.)?channel\.k8s\.io)?$/;

/** Whether a WebSocket subprotocol carries each stream in messages that begin with its number. */
export function isChannelProtocol(protocol: string): boolean {
  return CHANNEL_PROTOCOL.test(protocol);
}

/** The message by which a session tells kubectl that it failed, and why. */
export function channelError(protocol: string, status: string): { opcode: number; payload: Uint8Array } {
  const bytes = Buffer.from(status);
  return protocol.includes("base64.")
    ? { opcode: OPCODE.text, payload: Buffer.from(ERROR_CHANNEL + bytes.toString("base64")) }
    : { opcode: OPCODE.binary, payload: Buffer.concat([Uint8Array.of(ERROR_CHANNEL), bytes]) };
}

/** Turns the messages that an origin sends into asciicast v2. It never sees the client's, so input is not recorded. */
export class Asciicast {
  readonly #began = Date.now();
  readonly #isBase64: boolean;
  /** A character may be split between two messages of one stream. */
  readonly #decoders = new Map([[STDOUT, new TextDecoder()], [STDERR, new TextDecoder()]]);
  #lines: string;

  constructor(protocol: string, command: readonly string[]) {
    this.#isBase64 = protocol.includes("base64.");
    // The terminal's size travels with the input, so the header gives the customary one.
    const header = { version: 2, width: 80, height: 24, timestamp: Math.floor(this.#began / 1000) };
    this.#lines = `${JSON.stringify({ ...header, command: command.join(" ") || undefined })}\n`;
  }

  add(message: Uint8Array): void {
    const rest = message.subarray(1);
    const channel = this.#isBase64 ? message[0] - "0".charCodeAt(0) : message[0];
    const bytes = this.#isBase64 ? Buffer.from(Buffer.from(rest).toString("latin1"), "base64") : rest;
    const text = this.#decoders.get(channel)?.decode(bytes, { stream: true });
    if (text) this.#lines += `${JSON.stringify([(Date.now() - this.#began) / 1000, "o", text])}\n`;
  }

  /** The lines made since the last call. */
  take(): string {
    const lines = this.#lines;
    this.#lines = "";
    return lines;
  }
}
