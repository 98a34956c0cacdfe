/** h2 frames that no library would send when asked. Lengths and stream numbers are below 256. */
import { Buffer } from "node:buffer";

// Freed memory is overwritten at once, so that a use of it crashes the first time and not the thousandth.
export const SPOIL_FREED_MEMORY = { GLIBC_TUNABLES: "glibc.malloc.tcache_count=0:glibc.malloc.perturb=165" };

export function frame(type, flags, stream, payload = []) {
  return Buffer.from([0, 0, payload.length, type, flags, 0, 0, 0, stream, ...payload]);
}

export const goaway = (code, lastStream = 0) => frame(7, 0, 0, [0, 0, 0, lastStream, 0, 0, 0, code]);
export const reset = (stream, code = 8) => frame(3, 0, stream, [0, 0, 0, code]);
export const PING = frame(6, 0, 0, Array(8).fill(0));
